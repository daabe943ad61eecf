# The census of verdicts: how often is `success` wrong? The solver's thresholds were set on these
# cells. verdicts_held_out.yaml has others, and docs/reference/reliability.md has their results.
output: results/verdicts
methods:
  told_rank: {base: robust, given: [rank]}
  told_noise: {base: robust, given: [sigma]}
experiments:
  inside:
    title: Planted models, exact and under white noise
    problem: census
    cases:
      - {n: 4, ranks: [1]}
      - {n: 4, ranks: [4]}
      - {n: 30, ranks: [30]}
      - {n: 4, ranks: [4], orthogonal: false}
      - {n: 8, ranks: [8], orthogonal: false}
      - {n: 20, ranks: [20], orthogonal: false}
      - {n: 30, ranks: [10], orthogonal: false}
      - {n: 4, ranks: [1, 4]}
      - {n: 8, ranks: [8, 8]}
      - {n: 30, ranks: [7, 4]}
      - {n: 4, ranks: [4, 4], orthogonal: false}
      - {n: 12, ranks: [3, 12], orthogonal: false}
      - {n: 5, ranks: [2, 5, 3]}
      - {n: 6, ranks: [3, 3, 3], orthogonal: false}
      - {n: 4, ranks: [4, 3, 1, 2]}
      - {n: 4, ranks: [2, 3, 3, 2], orthogonal: false}
      - {model: odeco, n: 4, ranks: [4, 4]}
      - {model: odeco, n: 12, ranks: [1, 5]}
      - {model: tree, n: 4, ranks: [2, 2, 2, 2]}
      - {model: ring, n: 4, ranks: [3, 3, 3]}
      - {model: ring, n: 4, ranks: [2, 2, 2, 2], orthogonal: false}
    grid:
      sigma: [0, 1e-3, 1e-1]
    columns: &columns [successes, at_floor, false_success, false_alarm, seconds]
    figures: {}

  uneven:
    title: Planted models, under noise that is not white
    problem: census
    cases:
      - {n: 6, ranks: [6]}
      - {n: 8, ranks: [5], orthogonal: false}
      - {n: 6, ranks: [3, 6]}
      - {n: 6, ranks: [3, 4], orthogonal: false}
      - {n: 5, ranks: [3, 3, 2]}
      - {model: odeco, n: 5, ranks: [3, 3]}
      - {model: ring, n: 5, ranks: [2, 3, 2]}
    grid:
      sigma: 1e-2
      noise_model: [symmetric, relative, student, rounded]
    columns: *columns
    figures: {}

  sampled:
    title: Counts and sampled moments
    problem: census
    cases:
      - {source: counts, n: 8, ranks: [3], orthogonal: false}
      - {source: counts, n: 6, ranks: [2, 3], orthogonal: false}
      - {source: mixture, n: 6, ranks: [4]}
      - {source: mixture, n: 6, ranks: [3], orthogonal: false}
      - {source: cumulant, n: 5, ranks: [5, 5]}
    grid:
      samples: [1e4, 1e5]
    columns: *columns
    figures: {}

  masks:
    title: Missing entries, with at least 7 observed for each parameter
    problem: census
    cases:
      - {n: 12, ranks: [4], observed: 0.2}
      - {n: 10, ranks: [3], orthogonal: false, observed: 0.5}
      - {n: 12, ranks: [3, 2], observed: 0.05}
      - {n: 6, ranks: [3, 3], observed: 0.8}
      - {n: 7, ranks: [2, 3], orthogonal: false, observed: 0.2}
      - {n: 5, ranks: [2, 2, 2], observed: 0.1}
      - {model: odeco, n: 6, ranks: [2, 2], observed: 0.3}
    grid:
      sigma: 1e-3
    columns: *columns
    figures: {}

  outside:
    title: Inputs outside the model. Here `ranks` sets the number of carriages, and a CP's rank.
    problem: census
    cases:
      - {source: general_cp, n: 8, ranks: [3]}
      - {source: general_cp, n: 6, ranks: [3, 3]}
      - {source: general_cp, model: odeco, n: 6, ranks: [3, 3]}
      - {source: symmetric_cp, n: 8, ranks: [12], orthogonal: false}
      - {source: symmetric_cp, n: 6, ranks: [20, 20]}
      - {source: symmetric_cp, n: 10, ranks: [25, 25]}
      - {source: other_diagram, n: 5, ranks: [3, 3]}
      - {source: other_diagram, model: ring, n: 4, ranks: [2, 2, 2, 2]}
      - {source: h6, n: 6, ranks: [6, 6]}
      - {source: water, model: odeco, n: 7, ranks: [7, 7]}
      - {source: w, n: 2, ranks: [2]}
      - {source: w, n: 2, ranks: [2, 2, 2]}
      - {source: dicke, n: 2, ranks: [2, 2]}
      - {source: hilbert, n: 8, ranks: [8, 8]}
      - {source: identity, n: 4, ranks: [4, 4]}
    grid:
      sigma: [0, 1e-3]
    columns: *columns
    figures: {}

  general_term:
    title: A planted tensor, plus a term of 0.5% with no symmetry
    problem: census
    cases:
      - {n: 5, ranks: [3]}
      - {n: 6, ranks: [4]}
      - {n: 7, ranks: [7]}
      - {n: 8, ranks: [4], orthogonal: false}
      - {n: 5, ranks: [2, 3]}
    grid: {source: general_term}
    columns: *columns
    figures: {}

  repeated_indices:
    title: One carriage, without the entries that have a repeated index
    problem: census
    cases:
      - {n: 8, ranks: [4], sigma: 0}
      - {n: 8, ranks: [4], orthogonal: false, sigma: 0}
      - {n: 10, ranks: [5], orthogonal: false, sigma: 1e-3}
      - {source: topics, n: 8, ranks: [4], orthogonal: false}
      - {source: topics, n: 12, ranks: [3], orthogonal: false}
    grid: {repeated: false}
    columns: [successes, ranks_right, undetermined, wrong_in_gaps, seconds]
    figures: {}

  topics:
    title: Topic moments from 30,000 documents
    problem: census
    cases:
      - {n: 8, ranks: [3]}
      - {n: 12, ranks: [3]}
      - {n: 16, ranks: [5]}
    grid: {source: topics, orthogonal: false, samples: 30000}
    columns: &with_ranks [successes, ranks_right, false_success, false_alarm, seconds]
    figures: {}

  spread:
    title: Weights over four decades, and data in half or single precision
    problem: census
    cases:
      - {n: 6, ranks: [3, 3, 3], spread: 1e4, sigma: 1e-6}
      - {n: 5, ranks: [3, 3, 3, 3], spread: 1e4, sigma: 1e-6}
      - {n: 6, ranks: [3, 3], spread: 1e2, dtype: float16}
      - {n: 6, ranks: [3, 3], spread: 1e4, dtype: float32}
    columns: *with_ranks
    figures: {}

  noisy_cores:
    title: Cores with 1% of noise each
    problem: long_train
    methods: [robust, told_rank]
    cases:
      - {n: 2, rank: 2, length: 40}
      - {n: 3, rank: 2, length: 20}
      - {n: 5, rank: 3, length: 10}
    grid: {sigma: 1e-2}
    columns: [successes, ranks_right, error, seconds]
    figures: {}

  inexact_dodd:
    title: A DODD with scales over two decades, under noise or in single precision
    problem: dodd
    methods: [told_noise]
    cases:
      - {m: 6, n: 6, d: 6, sigma: 1e-3}
      - {m: 6, n: 6, d: 6, sigma: 1e-2}
      - {m: 6, n: 5, d: 7, sigma: 1e-3}
      - {m: 6, n: 6, d: 6, dtype: float32}
    grid: {spread: 100}
    columns: [successes, error, seconds]
    figures: {}
