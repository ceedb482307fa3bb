"""What the statements of a .mod file mean, gathered in a `Specification`."""
