# Picked up by a bare `snakemake`. It sets no cores, so that your own profile can; the default is all.
scheduler: greedy # the default solves an integer program before each start
rerun-incomplete: true

# Snakemake parses --configfile and --config before the Snakefile starts. It ends in a traceback on
# a file that is not UTF-8, and copies nested aliases until the memory runs out. This profile is
# the one place that comes earlier. The Snakefile then reads the prepared arguments.
__use_yte__: true
__definitions__:
  - |
    import importlib.util, sys
    if importlib.util.find_spec("ttcore"):
        from ttcore._heap import collect_rarely
        collect_rarely()
        from ttcore.experiments.stated.flags import prepare_arguments
        sys.argv[1:] = prepare_arguments(sys.argv[1:])
