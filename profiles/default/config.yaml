# Picked up by a bare `snakemake`.
cores: all
scheduler: greedy # the default solves an integer program before each start
rerun-incomplete: true
