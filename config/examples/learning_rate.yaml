# Algorithm 7's learning rate ℓ, the number of iterations between refills. The paper uses 2.
trials: 30
methods:
  rate:
    base: paper
    grid: {learning_rate: [1, 2, 4, 8]}
    label: Algorithm 7
experiments:
  learning_rate:
    title: Algorithm 7's learning rate, on exact 6 × 5 matrices
    problem: dodd
    methods: [rate, robust]
    grid: {m: 6, n: 5, d: [9, 10, 15]}
    figures:
      learning_rate: {x: learning_rate, y: successes}
