"""Numerical kernels that know no model: Levenberg-Marquardt, and the linear algebra under it."""
