"""What the Snakefile asks of a config: which jobs to run, and which outputs are out of date."""
