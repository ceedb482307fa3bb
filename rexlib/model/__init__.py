"""From the text of a .mod file to a steady state and Jacobians."""

from rexlib.model.amendments import Amendments
from rexlib.model.equation import Equation, Label
from rexlib.model.estimated import EstimatedParameter, PriorSpec
from rexlib.model.estimation import EstimationOptions
from rexlib.model.linear import LinearModel
from rexlib.model.load import amend, load_model
from rexlib.model.model import Model

__all__ = [
    "Amendments",
    "Equation",
    "EstimatedParameter",
    "EstimationOptions",
    "Label",
    "LinearModel",
    "Model",
    "PriorSpec",
    "amend",
    "load_model",
]
