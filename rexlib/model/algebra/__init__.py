"""Formulas as a shared graph: simplification, exact derivatives and straight-line code."""
