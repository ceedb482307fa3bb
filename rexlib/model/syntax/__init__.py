"""The text of a .mod file: macros, statements and expressions, each knowing where it came from."""
