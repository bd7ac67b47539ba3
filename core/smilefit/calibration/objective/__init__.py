"""What is minimised: the quotes as a surface, the norms, and prices on grids or exact ones."""
