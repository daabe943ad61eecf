# ttcore reproduce --configfile config.yaml
__use_yte__: true # Snakemake's templating: a value that starts with ? is a Python expression
__definitions__: [import numpy as np]
trials: 10

# One column of paper.tex.
style: {width: 3.3, font: Times, font_size: 9, titles: false, math: true}

methods:
  als:
    call: my_als.py:solve # this file is run
    given: [ranks] # what it is told of each cell; paper and robust are told neither ranks nor noise
    options: {sweeps: 100}
    label: ALS
  wide:
    call: my_als.py:solve
    given: [ranks]
    options: {sweeps: 100}
    grid: {spare: [2, 6]}
    best: error_clean # show only each cell's best option
    label: wide ALS

experiments:
  rival:
    title: ALS beside the published method and ttcore's
    problem: symmetric
    methods: [paper, robust, als]
    grid: {n: 5, ranks: [2, 3], sigma: [1e-6, 1e-4, 1e-2]}
    solved: {at_floor: true} # one criterion for all three: the fit is as close as the noise allows
    columns: [solved, error_clean, seconds_median]
    bold: true
    figures:
      rival:
        y: error_clean
        height: 2.1
        xlabel: noise level $\sigma$
        ylabel: $\Vert\hat{T} - T_0\Vert / \Vert T_0\Vert$
      curves: {kind: convergence, x: seconds, y: error_clean, only: {sigma: 1e-4}, height: 2.2}
      profile: {kind: profile, y: seconds, height: 2}

  tuned:
    title: ALS with spare terms against ALS without them
    problem: symmetric
    methods: [als, wide]
    grid: {n: 5, ranks: [2, 3], sigma: [1e-4, 1e-2]}
    columns: [error_clean]
    versus: als # a paired ratio, on the instances that both see
    figures: {}

  spread:
    title: Median errors of the factors as the weights spread out
    problem: symmetric
    methods: [paper, robust]
    grid:
      n: 5
      ranks: [3, 3]
      sigma: 1e-6
      spread: ?np.logspace(0.5, 3, 6).tolist() # the largest weight over the smallest
    same_factors: [spread] # so a curve's points differ in their weights alone
    columns: [vector_error_median, weight_error_median]
    headings: {vector_error_median: vectors, weight_error_median: weights}
    digits: 2
    figures:
      spread: {y: vector_error_median, legend: upper left, height: 2}

  phase:
    title: Where each method comes within 1% of the clean tensor
    problem: symmetric
    methods: [paper, als]
    trials: 5
    grid: {n: [3, 4, 5, 6], ranks: [2, 2], sigma: [1e-4, 1e-3, 1e-2, 1e-1]}
    solved: {error_clean: 1e-2}
    figures:
      phase: {kind: heatmap, x: n, y: sigma, value: solved, height: 1.7, ylabel: noise level $\sigma$}
