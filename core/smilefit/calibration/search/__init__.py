"""How the minimum is found: the space of parameters, the descent, and the methods that use it."""
