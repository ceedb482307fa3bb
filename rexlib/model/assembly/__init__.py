"""From a `Specification` to the programs that give a steady state and Jacobians."""
