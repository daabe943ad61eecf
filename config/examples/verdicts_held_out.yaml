# The census of verdicts again, with another seed and other sizes than verdicts.yaml. No threshold
# was set on these cells, so docs/reference/reliability.md quotes them. Do not tune on them.
seed: 31415
output: results/verdicts_held_out
methods:
  told_rank: {base: robust, given: [rank]}
  told_noise: {base: robust, given: [sigma]}
experiments:
  inside:
    title: Planted models, exact and under white noise
    problem: census
    cases:
      - {n: 5, ranks: [2]}
      - {n: 17, ranks: [17]}
      - {n: 7, ranks: [7], orthogonal: false}
      - {n: 14, ranks: [6], orthogonal: false}
      - {n: 7, ranks: [2, 7]}
      - {n: 14, ranks: [5, 3]}
      - {n: 6, ranks: [5, 4], orthogonal: false}
      - {n: 6, ranks: [4, 2, 3]}
      - {n: 5, ranks: [3, 2, 3], orthogonal: false}
      - {n: 3, ranks: [3, 2, 3, 2, 2]}
      - {model: odeco, n: 7, ranks: [4, 2]}
      - {model: tree, n: 3, ranks: [2, 2, 2, 2]}
      - {model: ring, n: 5, ranks: [2, 2, 3]}
    grid:
      sigma: [0, 3e-4, 3e-2]
    columns: &columns [successes, at_floor, false_success, false_alarm, undetermined, seconds]
    figures: {}

  uneven:
    title: Planted models, under noise that is not white
    problem: census
    cases:
      - {n: 9, ranks: [4]}
      - {n: 7, ranks: [3], orthogonal: false}
      - {n: 7, ranks: [4, 2]}
      - {n: 4, ranks: [2, 3, 3]}
      - {model: odeco, n: 6, ranks: [2, 3]}
    grid:
      sigma: 3e-3
      noise_model: [symmetric, relative, student, rounded]
    columns: *columns
    figures: {}

  sampled:
    title: Counts and sampled moments
    problem: census
    cases:
      - {source: counts, n: 10, ranks: [2], orthogonal: false}
      - {source: counts, n: 5, ranks: [2, 2], orthogonal: false}
      - {source: mixture, n: 8, ranks: [3]}
      - {source: cumulant, n: 4, ranks: [4, 4]}
    grid:
      samples: 5e4
    columns: *columns
    figures: {}

  masks:
    title: Entries missing at random
    problem: census
    cases:
      - {n: 9, ranks: [3], observed: 0.4}
      - {n: 11, ranks: [4], orthogonal: false, observed: 0.3}
      - {n: 8, ranks: [2, 3], observed: 0.15}
      - {model: odeco, n: 5, ranks: [2, 2], observed: 0.5}
    grid:
      sigma: 3e-3
    columns: [successes, at_floor, false_success, false_alarm, wrong_in_gaps, seconds]
    figures: {}

  outside:
    title: Inputs outside the model
    problem: census
    cases:
      - {source: general_cp, n: 6, ranks: [2]}
      - {source: general_cp, n: 5, ranks: [2, 2]}
      - {source: general_cp, model: odeco, n: 5, ranks: [4, 4]}
      - {source: symmetric_cp, n: 9, ranks: [11], orthogonal: false}
      - {source: symmetric_cp, n: 7, ranks: [15, 15]}
      - {source: other_diagram, n: 4, ranks: [2, 2]}
    grid:
      sigma: 3e-4
    columns: *columns
    figures: {}

  general_term:
    title: A planted tensor, plus a term of 0.5% with no symmetry
    problem: census
    cases:
      - {n: 5, ranks: [2]}
      - {n: 6, ranks: [3], orthogonal: false}
      - {n: 7, ranks: [5]}
      - {n: 8, ranks: [6]}
    grid: {source: general_term}
    columns: *columns
    figures: {}

  repeated_indices:
    title: One carriage, without the entries that have a repeated index
    problem: census
    cases:
      - {n: 9, ranks: [4], sigma: 3e-4}
      - {n: 14, ranks: [7], orthogonal: false}
      - {source: topics, n: 9, ranks: [4], orthogonal: false}
      - {source: topics, n: 15, ranks: [4], orthogonal: false}
    grid: {repeated: false}
    columns: [successes, ranks_right, undetermined, wrong_in_gaps, seconds]
    figures: {}

  topics:
    title: Topic moments from 30,000 documents
    problem: census
    cases:
      - {n: 9, ranks: [2]}
      - {n: 14, ranks: [4]}
      - {n: 18, ranks: [3]}
    grid: {source: topics, orthogonal: false, samples: 30000}
    columns: &with_ranks [successes, ranks_right, false_success, false_alarm, seconds]
    figures: {}

  spread:
    title: Weights over four decades, and data in half or single precision
    problem: census
    cases:
      - {n: 7, ranks: [4, 3, 4], spread: 1e4, sigma: 3e-6}
      - {n: 4, ranks: [2, 3, 3, 2], spread: 1e4, sigma: 3e-7}
      - {n: 7, ranks: [3, 2], spread: 1e2, dtype: float16}
      - {n: 5, ranks: [3, 3, 2], spread: 1e4, dtype: float32}
    columns: *with_ranks
    figures: {}

  noisy_cores:
    title: Cores with 1% of noise each
    problem: long_train
    methods: [robust, told_rank]
    cases:
      - {n: 2, rank: 2, length: 25}
      - {n: 4, rank: 3, length: 15}
      - {n: 5, rank: 2, length: 35}
    grid: {sigma: 1e-2}
    columns: [successes, ranks_right, error, seconds]
    figures: {}

  inexact_dodd:
    title: A DODD with scales over two decades, under noise or in single precision
    problem: dodd
    methods: [told_noise]
    cases:
      - {m: 8, n: 8, d: 8, sigma: 3e-3}
      - {m: 5, n: 7, d: 8, sigma: 3e-4}
      - {m: 9, n: 9, d: 9, dtype: float32}
    grid: {spread: 100}
    columns: [successes, error, seconds]
    figures: {}
