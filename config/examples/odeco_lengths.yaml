# Odeco trains of one carriage and of three to five, and tensors that are no such train.
# docs/reference/reliability.md has the results.
output: results/odeco_lengths
experiments:
  planted_odeco:
    title: Planted odeco trains, whose ranks meet the condition for uniqueness
    problem: odeco
    methods: [robust]
    cases:
      - {shape: [3, 3, 3], ranks: [3]}
      - {shape: [6, 7, 8], ranks: [4]}
      - {shape: [20, 20, 20], ranks: [20]}
      - {shape: [60, 5, 6], ranks: [5]}
      - {shape: [4, 5, 4, 5], ranks: [3], legs: [4]}
      - {shape: [4, 4, 4, 4, 4], ranks: [4, 4, 4]}
      - {shape: [4, 5, 6, 5, 4], ranks: [3, 4, 3]}
      - {shape: [6, 5, 4, 5, 6], ranks: [5, 2, 4], bond: 6}
      - {shape: [3, 3, 4, 4, 3, 3], ranks: [2, 3, 3, 2]}
      - {shape: [4, 4, 4, 4, 4, 4], ranks: [3, 4, 3, 3], bond: 5}
      - {shape: [3, 3, 3, 3, 3, 3, 3], ranks: [3, 3, 2, 3, 3]}
      - {shape: [3, 3, 4, 4, 4, 3, 3], ranks: [3, 3, 4, 3, 3]}
    grid:
      sigma: [0, 1e-6, 1e-2]
    columns: [successes, ranks_right, error_clean, limit, vector_error, seconds]
    figures: {}

  not_odeco:
    title: General tensors. Here `ranks` sets the number of carriages, and the tensor's own rank.
    problem: census
    cases:
      - {n: 4, ranks: [4]}
      - {n: 8, ranks: [3]}
      - {n: 8, ranks: [8]}
      - {n: 3, ranks: [2, 2, 2]}
      - {n: 3, ranks: [3, 3, 3, 3]}
      - {n: 2, ranks: [2, 2, 2, 2, 2]}
    grid:
      model: odeco
      source: [general_cp, general_train]
      sigma: 1e-3
    columns: [successes, seconds]
    figures: {}
