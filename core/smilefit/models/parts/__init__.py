"""The parts that models are composed of, and the clocks and transforms that they share."""
