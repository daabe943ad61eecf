"""The pipeline's data side: config, trials, summaries and the comparison with the paper.

Nothing here is public API; the config keys and the result files are.
"""
