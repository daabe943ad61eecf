# Every stage, on a few cells. It checks the pipeline, not the paper.
output: results/quick
trials: 3
style: {dpi: 100}
benchmark: {small: true}

run:
  [table1, table1_shifted, table2, table2_authors, table3, square_dodd, square_dodd_late, trajectory,
   table2_true_ranks, square_dodd_printed, procrustes_limit,
   noise_models, length, odeco, smallest_d, networks, moments, latent, surveys, thc]

experiments:
  table1:
    cases: &cases
      - {n: 5, ranks: [2, 3], orthogonal: true}
      - {n: 5, ranks: [2, 3], orthogonal: false}
  table1_shifted:
    cases: *cases
  table2:
    cases: &long [{n: 4, ranks: [2, 2, 2]}]
  table2_authors:
    cases: *long
  table2_true_ranks:
    cases: *long
  square_dodd_printed:
    cases: [{m: 10, n: 10, d: 10}]
  procrustes_limit:
    trials: 2
  table3:
    grid: {d: [7, 15]}
  noise_models:
    trials: 2
  length:
    trials: 2
    grid: {orthogonal: true, length: [5, 100]}
  odeco:
    cases: [{shape: [4, 5, 6, 7], ranks: [4, 4], bond: 4}]
    grid: {sigma: [0, 1e-2]}
  smallest_d:
    cases: [{m: 3, n: 3}, {m: 4, n: 4}]
  networks:
    trials: 1
  moments:
    trials: 2
    cases: [{source: mixture, n: 4, rank: 3}]
    grid: {samples: 1e4}
  surveys:
    trials: 1
    grid: {table: Coleman}
  latent:
    trials: 2
    grid: {samples: [5e4, 5e6]}
  thc:
    trials: 2
    grid: {system: [hubbard, h6]}
