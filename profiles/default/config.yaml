# Picked up by a bare `snakemake`. It sets no cores, so that your own profile can; the default is all.
scheduler: greedy # the default solves an integer program before each start
rerun-incomplete: true

# Snakemake reads --configfile and --config before the Snakefile starts. It drops all but the last
# of a repeated flag, and ends in a traceback on a file that is not UTF-8. This profile is the one
# place that comes earlier.
__use_yte__: true
__definitions__:
  - |
    import importlib.util, sys
    if importlib.util.find_spec("ttcore"):
        from ttcore.experiments.stated.flags import prepare_arguments
        sys.argv[1:] = prepare_arguments(sys.argv[1:])
