"""Grids to tables: where the periods are, and what names the numbers."""
