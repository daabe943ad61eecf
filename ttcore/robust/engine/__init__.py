"""What every model shares: one Levenberg-Marquardt, one search and one judge."""
