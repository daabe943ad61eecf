"""Our own solvers: right under noise, and honest when they fail. See docs/explanation/solver.md."""
