"""Options on the whole path: `products/` say what is paid, and claims or paths price it."""
