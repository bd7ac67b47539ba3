"""European prices from a transform: the integral, its quadrature, and the classical formulas."""
