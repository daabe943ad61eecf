# The full reproduction. docs/sweeps.md explains every key.
seed: 2020
trials: 100
output: results
memory_limit_mb: 8000
batch_seconds: 60

style:
  width: 5.5 # inches
  font_size: 9
  formats: [pdf, png]
  dpi: 200
  titles: true

benchmark:
  threads: 1
  small: false

run:
  - table1
  - table1_shifted
  - table2
  - table3
  - square_dodd
  - trajectory

experiments:
  table1:
    title: "Table 1: symmetric trains of length 2"
    problem: symmetric
    methods: [paper]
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
    title: Table 1 at ten times the stated noise
    problem: symmetric
    methods: [paper]
    cases: *table1_cases
    grid:
      sigma: [1e-5, 1e-1]
    figures: {}

  table2:
    title: "Table 2: longer symmetric orthogonal trains"
    problem: symmetric
    methods: [paper]
    cases:
      - {n: 4, ranks: [2, 2, 2]}
      - {n: 4, ranks: [4, 4, 4]}
      - {n: 4, ranks: [2, 2, 2, 2, 2, 2]}
      - {n: 8, ranks: [2, 2, 2]}
    grid:
      sigma: [0, 1e-6, 1e-2]

  table3:
    title: "Table 3: the general DODD"
    problem: dodd
    methods: [paper]
    cases:
      - {m: 6, n: 5}
    grid:
      d: [6, 7, 8, 9, 10, 15, 30]
      exact: [true, false]
    figures:
      table3: {x: d, y: successes}

  square_dodd:
    title: The square DODD
    problem: dodd
    methods: [sinkhorn, procrustes]
    cases:
      - {m: 3, n: 3, d: 3}
      - {m: 10, n: 10, d: 10}
      - {m: 25, n: 25, d: 25}
    figures:
      square_dodd_runtime: {x: n, y: seconds}
      square_dodd_iterations_n3:
        title: The square DODD, n = 3
        kind: histogram
        y: iterations
        only: {n: 3, method: [sinkhorn, procrustes]}
      square_dodd_iterations_n10:
        title: The square DODD, n = 10
        kind: histogram
        y: iterations
        only: {n: 10, method: [sinkhorn, procrustes]}

  trajectory:
    title: Algorithm 6 on a random 10 × 10 matrix
    problem: dodd
    methods: [procrustes]
    trials: 1
    cases:
      - {m: 10, n: 10, d: 10, exact: false, history: true}
    figures:
      procrustes_trajectory: {kind: history}
