"""The pipeline's last stage: tables, figures, the report and its snapshot. Not public API."""
