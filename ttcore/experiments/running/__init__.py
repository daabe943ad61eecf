"""From a config to finished trials: the plan, its jobs, and the store that they fill."""
