"""From the text of a .mod file to a steady state and Jacobians."""
