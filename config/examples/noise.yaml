# snakemake --configfile config/examples/noise.yaml
run: [my_noise]
experiments:
  my_noise:
    problem: symmetric
    methods: [paper, robust]
    trials: 20
    cases:
      - {n: 6, ranks: [3, 2]}
    grid:
      sigma: [1e-6, 1e-4, 1e-2]
