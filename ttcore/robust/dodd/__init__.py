"""The diagonal-orthogonal-diagonal decomposition."""
