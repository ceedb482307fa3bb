"""Data that the model cannot fit: outliers, missing means, wrong units and distant levels."""
