"""A fit for a person to look at: as text, and as a figure."""
