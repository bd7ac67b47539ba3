"""Options on the whole path: `products/` say what is paid, and transforms or `simulation/` price it."""
