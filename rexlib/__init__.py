"""Bayesian estimation, optimal control and forecasts for rational-expectations models."""
