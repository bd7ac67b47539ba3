"""From quotes to parameters, with a measure of how far to trust them."""
