# Trees and rings. It takes about 20 minutes of CPU time.
# docs/reference/reliability.md has the results.
output: results/networks
methods:
  told_ranks: {base: robust, given: [ranks]}
experiments:
  trees_and_rings:
    title: Orthogonal networks, with ranks unknown
    problem: network
    cases:
      - {links: "0-1,1-2,2-0", ranks: [3, 3, 3]}
      - {links: "0-1,1-2,2-0", ranks: [2, 3, 2]}
      - {links: "0-1,1-2,2-3,3-0", ranks: [3, 3, 3, 3]}
      - {links: "0-1,1-2,2-3,3-4,4-0", ranks: [2, 3, 2, 3, 3]}
      - {links: "0-1,0-2,0-3", legs: [1, 2, 2, 2], ranks: [3, 2, 3, 3]}
      - {links: "0-1,1-2,2-0,0-3", legs: [1, 1, 1, 2], ranks: [3, 3, 2, 3]}
    grid: &grid
      n: [4, 5]
      sigma: [0, 1e-3]
    columns: &columns [successes, at_floor, error_clean, limit, vector_error, seconds]
    figures: {}
  hidden_centre:
    title: A star with a hidden centre, with ranks given
    problem: network
    methods: [told_ranks]
    cases:
      - {links: "0-1,0-2,0-3", ranks: [3, 3, 3, 3]}
    grid: *grid
    columns: *columns
    figures: {}
  oblique_networks:
    title: Networks that are not orthogonal
    problem: network
    cases:
      - {links: "0-1,1-2,2-3,3-0", ranks: [2, 2, 2, 2]}
      - {links: "0-1,0-2,0-3", legs: [1, 2, 2, 2], ranks: [2, 2, 2, 2]}
    grid: {n: 4, orthogonal: false, sigma: [0, 1e-3]}
    columns: *columns
    figures: {}
