# The full reproduction. docs/reference/config.md explains every key.
seed: 2020
trials: 100
output: results
memory_limit_mb: 8000
instances_mb: 500
keep_trials: false
retry_failed: false
keep_fits: false

style:
  width: 5.5 # inches
  font_size: 9
  formats: [pdf, png]
  dpi: 200
  titles: true

benchmark:
  threads: 1
  small: false

# Variants of the paper's algorithms. docs/explanation/replication.md says what each one tests.
methods:
  authors_code:
    base: paper
    options: {sweep_to_end: true, complex_vectors: true}
    label: as their code
  sinkhorn_late:
    base: sinkhorn
    options: {late_stop: true}
    label: Sinkhorn, late stop
  paper_as_printed:
    base: paper
    options: {rows_first: true, passes: 200}
    label: as printed
  sinkhorn_as_printed:
    base: sinkhorn
    options: {rows_first: true}
    label: Sinkhorn, as printed
  procrustes_as_printed:
    base: procrustes
    options: {rows_first: true, passes: 200}
    label: Procrustes, as printed
  paper_true_ranks:
    call: ttcore._replication.true_ranks:solve
    given: [ranks, orthogonal]
    label: given the true ranks

run:
  - table1
  - table1_shifted
  - table1_true_ranks
  - table2
  - table2_authors
  - table2_true_ranks
  - table3
  - table3_printed
  - square_dodd
  - square_dodd_late
  - square_dodd_printed
  - trajectory
  - procrustes_limit
  - noise
  - noise_models
  - beyond
  - length
  - odeco
  - odeco_lengths
  - smallest_d
  - higher_order
  - higher_order_odeco
  - networks
  - moments
  - latent
  - surveys
  - thc

experiments:
  table1:
    title: Symmetric trains of length 2 (the paper's Table 1)
    problem: symmetric
    methods: [paper, robust]
    cases: &table1_cases
      - {n: 5, ranks: [2, 3], orthogonal: true}
      - {n: 5, ranks: [5, 5], orthogonal: true}
      - {n: 25, ranks: [7, 4], orthogonal: true}
      - {n: 5, ranks: [2, 3], orthogonal: false}
      - {n: 5, ranks: [5, 5], orthogonal: false}
      - {n: 25, ranks: [7, 4], orthogonal: false}
    grid:
      sigma: [0, 1e-6, 1e-2]

  table1_shifted:
    title: The paper's Table 1 at ten times the stated noise
    problem: symmetric
    methods: [paper]
    cases: *table1_cases
    grid:
      sigma: [1e-5, 1e-1]
    figures: {}

  table1_true_ranks:
    title: The non-orthogonal cells of the paper's Table 1 under noise, given the true ranks
    problem: symmetric
    methods: [paper_true_ranks]
    cases:
      - {n: 5, ranks: [2, 3], orthogonal: false}
      - {n: 5, ranks: [5, 5], orthogonal: false}
      - {n: 25, ranks: [7, 4], orthogonal: false}
    grid:
      sigma: [1e-6, 1e-2]
    figures: {}

  table2:
    title: Longer symmetric orthogonal trains (the paper's Table 2)
    problem: symmetric
    methods: [paper, robust]
    cases: &table2_cases
      - {n: 4, ranks: [2, 2, 2]}
      - {n: 4, ranks: [4, 4, 4]}
      - {n: 4, ranks: [2, 2, 2, 2, 2, 2]}
      - {n: 8, ranks: [2, 2, 2]}
    grid:
      sigma: [0, 1e-6, 1e-2]

  table2_authors:
    title: The paper's Table 2, with the departures of the authors' code
    problem: symmetric
    methods: [authors_code]
    cases: *table2_cases
    grid:
      sigma: [0, 1e-6, 1e-2]
    figures: {}

  table2_true_ranks:
    title: The paper's Table 2 under noise, given the true ranks
    problem: symmetric
    methods: [paper_true_ranks]
    cases: *table2_cases
    grid:
      sigma: [1e-6, 1e-2]
    figures: {}

  table3:
    title: The general DODD (the paper's Table 3)
    problem: dodd
    methods: [paper, robust]
    cases:
      - {m: 6, n: 5}
    grid:
      d: [6, 7, 8, 9, 10, 15, 30]
      exact: [true, false]
    figures:
      table3: {x: d, y: successes}

  table3_printed:
    title: The paper's Table 3 up to d = 10, with Algorithm 7 as printed
    problem: dodd
    methods: [paper_as_printed]
    trials: 30 # each takes four times as long
    cases:
      - {m: 6, n: 5}
    grid:
      d: [6, 7, 8, 9, 10]
      exact: [true, false]
    figures: {}

  square_dodd:
    title: The square DODD
    problem: dodd
    methods: [sinkhorn, procrustes, robust]
    cases: &square_cases
      - {m: 3, n: 3, d: 3}
      - {m: 10, n: 10, d: 10}
      - {m: 25, n: 25, d: 25}
    figures:
      square_dodd_runtime: {x: n, y: seconds}
      square_dodd_iterations_n3:
        title: Iterations until convergence, for n = 3 (the paper's Figure 7)
        kind: histogram
        y: iterations
        only: {n: 3, method: [sinkhorn, procrustes]}
        methods: &panels
          sinkhorn: {label: (a) Sinkhorn-based DODD}
          procrustes: {label: (b) Procrustes-based DODD}
      square_dodd_iterations_n10:
        title: Iterations until convergence, for n = 10 (the paper's Figure 8)
        kind: histogram
        y: iterations
        only: {n: 10, method: [sinkhorn, procrustes]}
        methods: *panels

  square_dodd_late:
    title: The square DODD, with Sinkhorn's stop as in the authors' code
    problem: dodd
    methods: [sinkhorn_late, procrustes]
    cases: *square_cases
    figures: {}

  square_dodd_printed:
    title: The square DODD, with Algorithms 4 and 6 as printed
    problem: dodd
    methods: [sinkhorn_as_printed, procrustes_as_printed]
    cases: *square_cases
    figures: {}

  trajectory:
    title: Algorithm 6 on a random 10 × 10 matrix
    problem: dodd
    methods: [procrustes]
    trials: 1
    cases:
      - {m: 10, n: 10, d: 10, exact: false, history: true}
    figures:
      procrustes_trajectory: {kind: history}

  procrustes_limit:
    title: Where Algorithm 6 ends on random 10 × 10 matrices
    problem: dodd
    methods: [procrustes]
    trials: 30
    cases:
      - {m: 10, n: 10, d: 10, exact: false, history: true}
    columns: [error, rescaling_gain]
    figures: {}

  noise:
    title: Error against noise
    problem: symmetric
    methods: [paper, robust, tt_svd] # TT-SVD alone is given the true ranks
    cases:
      - {n: 25, ranks: [7, 4]}
      - {n: 8, ranks: [2, 2, 2]}
    grid:
      sigma: [1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1]
    figures:
      noise: {y: error_clean}
      noise_limit:
        title: Error against noise, as a multiple of the statistical limit
        y: error_clean
        over: limit
        only: {method: [robust, tt_svd]}

  noise_models:
    title: Ranks and verdicts under noise that is not white
    problem: symmetric
    methods: [robust]
    trials: 20
    cases:
      - {n: 6, ranks: [3]}
      - {n: 6, ranks: [3, 4]}
    grid:
      sigma: 1e-2
      noise_model: [white, symmetric, relative, student, rounded]
    columns: [successes, ranks_right, error_clean, seconds]
    figures:
      noise_models: {kind: dots, y: ranks_right, xlim: [0, 1.03]}

  networks:
    title: Trees and rings, with ranks unknown
    problem: network
    trials: 5
    cases:
      - {links: "0-1,1-2,2-0", legs: [1, 1, 1], ranks: [3, 3, 3]}
      - {links: "0-1,1-2,2-3,3-0", legs: [1, 1, 1, 1], ranks: [2, 3, 2, 3]}
      - {links: "0-1,0-2,0-3", legs: [1, 2, 2, 2], ranks: [2, 2, 2, 2]}
    grid:
      n: 4
      sigma: [0, 1e-3]
    columns: [successes, at_floor, error_clean, vector_error, seconds]
    figures: {}

  beyond:
    title: Trains whose ranks or non-orthogonal vectors the paper's algorithms do not allow
    problem: symmetric
    methods: [robust, tt_svd]
    cases:
      - {n: 5, ranks: [2, 3, 2], orthogonal: true}
      - {n: 5, ranks: [3, 4, 3], orthogonal: true}
      - {n: 5, ranks: [3, 1, 2], orthogonal: true}
      - {n: 5, ranks: [3, 3, 3], orthogonal: false}
      - {n: 5, ranks: [3, 2, 2, 3], orthogonal: false}
      - {n: 5, ranks: [3, 4, 3], orthogonal: false}
    grid:
      sigma: [0, 1e-6, 1e-2]
    figures:
      beyond:
        title: Trains that the paper's algorithms cannot fit, at 1% noise
        kind: dots
        y: error_clean
        over: sigma
        only: {sigma: 1e-2}
        xlabel: share of the noise that is left in the fit

  length:
    title: Long trains, given as cores
    problem: long_train
    methods: [robust]
    trials: 20
    cases:
      - {n: 8, rank: 4}
    grid:
      orthogonal: [true, false]
      length: [5, 20, 50, 200]
    figures:
      length: {x: length, y: seconds, slope: 1}

  odeco:
    title: Odeco trains (Algorithm 3)
    problem: odeco
    methods: [paper, robust]
    cases:
      - {shape: [4, 5, 6, 7], ranks: [4, 4], bond: 4}
      - {shape: [6, 7, 8, 9], ranks: [6, 5], bond: 7}
      - {shape: [6, 7, 8, 9], ranks: [6, 5], bond: 15}
    grid:
      sigma: [0, 1e-6, 1e-2]

  odeco_lengths:
    title: Odeco trains of one carriage, and of three or more
    problem: odeco
    methods: [robust]
    cases:
      - {shape: [5, 6, 7], ranks: [4]}
      - {shape: [4, 5, 5, 5, 4], ranks: [3, 4, 3]}
      - {shape: [3, 3, 4, 4, 3, 3], ranks: [3, 3, 3, 3]}
      - {shape: [3, 3, 3, 3, 3, 3, 3], ranks: [2, 2, 2, 2, 2]}
    grid:
      sigma: [0, 1e-2]
    columns: [successes, ranks_right, error_clean, limit, vector_error, seconds]
    figures: {}

  smallest_d:
    title: The smallest hidden dimension of Gaussian matrices
    problem: dodd
    methods: [robust]
    cases: # without d, the solver finds the smallest it can
      - {m: 2, n: 2}
      - {m: 3, n: 3}
      - {m: 4, n: 4}
      - {m: 5, n: 5}
      - {m: 6, n: 5}
      - {m: 6, n: 6}
      - {m: 7, n: 7}
      - {m: 8, n: 8}
      - {m: 9, n: 9}
      - {m: 10, n: 10}
    grid:
      exact: false
    columns: [successes, d_found, error, seconds]
    figures:
      smallest_d: {kind: smallest_d}

  higher_order:
    title: Carriages with more legs and edges
    problem: symmetric
    methods: [robust, tt_svd]
    cases:
      - {n: 5, ranks: [3, 2], legs: [3, 2], edges: 1}
      - {n: 5, ranks: [3, 2], legs: [2, 2], edges: 2}
      - {n: 5, ranks: [3, 2], legs: [3, 3], edges: 2, orthogonal: false}
    grid:
      sigma: [0, 1e-6, 1e-2]
    figures:
      higher_order:
        title: Carriages with more legs and edges, at 1% noise
        kind: dots
        y: error_clean
        over: sigma
        only: {sigma: 1e-2}
        xlabel: share of the noise that is left in the fit

  higher_order_odeco:
    title: Odeco carriages with more legs
    problem: odeco
    methods: [robust]
    cases:
      - {shape: [4, 5, 3, 4, 5], ranks: [3, 3], legs: [3, 2], bond: 3}
    grid:
      sigma: [0, 1e-6, 1e-2]
    figures: {}

  moments:
    title: Sample moments, with a replicate from each of 30 batches
    problem: moments
    methods: [robust, no_replicates, power] # TensorLy's power iteration alone is told the rank
    trials: 20
    cases:
      - {source: ica, n: 5, rank: 5}
      - {source: mixture, n: 6, rank: 4}
      - {source: dependent, n: 5, rank: 5}
    grid:
      samples: [1e4, 1e5]
    columns: [successes, ranks_right, actual_error, predicted_error, seconds]
    figures:
      moments:
        title: The standard errors from replicates, against the actual ones
        kind: scatter
        x: predicted_error
        y: actual_error
        only: {method: robust, source: [ica, mixture]}

  latent:
    title: The hidden-variable model (Section 3.4)
    problem: latent
    methods: [robust, frequencies]
    trials: 50
    cases:
      - {n: 6, states: [2, 3]}
    grid:
      samples: [5e3, 5e4, 5e5, 5e6, 5e7]
    figures:
      latent: {y: total_variation, slope: -0.5}

  surveys:
    title: Three real tables, with each pair of variables tied (robust) or untied
    problem: survey
    methods: [robust, untied]
    trials: 2
    grid:
      table: [Coleman, Stouffer-Toby, GSS-1982]
    columns: [successes, g_squared, dof, p_value]
    figures: {}

  thc:
    title: Orthogonal tensor hypercontraction (Section 5.1)
    problem: thc
    methods: [robust, single_slice, lowdin]
    trials: 20
    grid:
      system: [hubbard, ppp, h6, water]
    figures:
      thc_molecules:
        title: Orthogonal THC is a coarse approximation for molecules
        only: {system: [h6, water]}
