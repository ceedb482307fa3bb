"""From the text of a .mod file to a steady state and Jacobians."""

from rexlib.model.estimated import EstimatedParameter, PriorSpec
from rexlib.model.linear import LinearModel
from rexlib.model.load import load_model
from rexlib.model.model import Model

__all__ = ["EstimatedParameter", "LinearModel", "Model", "PriorSpec", "load_model"]
