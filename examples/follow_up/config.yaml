# ttcore reproduce --configfile config.yaml
trials: 10

methods:
  als:
    call: my_als.py:solve # this file is run
    given: [ranks] # what it is told of each cell; paper and robust are told neither ranks nor noise
    options: {sweeps: 100}
    label: ALS

experiments:
  rival:
    title: ALS beside the paper's method and ttcore's, on two cells of Table 1
    problem: symmetric
    methods: [paper, robust, als]
    grid: {n: 5, ranks: [2, 3], sigma: [1e-6, 1e-2]}
    solved: {at_floor: true} # one criterion for all three
