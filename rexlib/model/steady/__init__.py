"""The steady state: checking a closed form, finding a numerical one, and explaining failures."""
