# Picked up by a bare `snakemake`. It sets no cores, so that your own profile can; the default is all.
scheduler: greedy # the default solves an integer program before each start
rerun-incomplete: true

# Snakemake parses --configfile before the Snakefile starts, and ends in a traceback on a file
# that is not UTF-8. This profile is the one place that comes earlier.
__use_yte__: true
__definitions__:
  - |
    import importlib.util, sys
    if importlib.util.find_spec("ttcore"):
        from ttcore.experiments.config.files import check_command_line
        check_command_line(sys.argv[1:])
