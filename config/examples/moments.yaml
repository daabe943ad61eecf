# Sample moments with replicates. It takes 2 minutes on 2 cores.
# docs/reference/reliability.md has the results.
output: results/moments
experiments:
  replicates:
    title: Ranks, verdicts and standard errors, from 30 batches
    problem: moments
    methods: [robust, no_replicates]
    cases:
      - {source: ica, n: 4, rank: 4, samples: 1e5}
      - {source: ica, n: 5, rank: 5, samples: 1e5}
      - {source: ica, n: 6, rank: 6, samples: 1e5}
      - {source: ica, n: 6, rank: 3, samples: 1e5}
      - {source: ica, n: 5, rank: 5, samples: 1e5, orthogonal: false}
      - {source: mixture, n: 6, rank: 4, samples: 1e5}
      - {source: mixture, n: 6, rank: 3, samples: 1e5, orthogonal: false}
      - {source: dependent, n: 4, rank: 4, samples: 1e5}
      - {source: dependent, n: 6, rank: 6, samples: 1e5}
      - {source: ica, n: 6, rank: 6, samples: 1e4}
      - {source: ica, n: 6, rank: 6, samples: 1e3}
    columns: [successes, ranks_right, actual_error, predicted_error, seconds]
    figures: {}
  power:
    title: Against TensorLy's power iteration, which is told the rank
    problem: moments
    methods: [robust, power]
    cases:
      - {source: mixture, n: 6, rank: 4, samples: 1e5}
      - {source: ica, n: 6, rank: 6, samples: 1e5}
    columns: [actual_error, seconds]
    versus: robust
    figures: {}
