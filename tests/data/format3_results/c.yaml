trials: 2
experiments:
  mine: {problem: dodd, methods: [paper, robust], cases: {m: 3, n: 2}, figures: {}}
