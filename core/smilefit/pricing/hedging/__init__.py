"""The Greeks that traders hedge with, beside those of the model, and where any may mislead."""

# Each moves the spot, and they differ in how the implied volatility moves with it.
# Under Heston's model the last is delta + rho·sigma·(∂price/∂v0) / spot.
DELTAS = ("delta", "black_delta", "min_variance_delta")
