"""Discount dynamic linear models (Garrafa 2002): filter, smooth, forecast, monitor, evaluate."""

from rexlib.dlm.components import Fourier, Regression, Seasonal, Trend
from rexlib.dlm.evaluation import evaluate
from rexlib.dlm.fitting import Fit, fit
from rexlib.dlm.forecast import Forecast
from rexlib.dlm.model import DynamicModel, Intervention, Prior
from rexlib.dlm.monitor import Monitor
from rexlib.dlm.scores import summarise_scores
from rexlib.dlm.seasonality import seasonally_adjust
from rexlib.dlm.states import States

__all__ = [
    "DynamicModel",
    "Fit",
    "Forecast",
    "Fourier",
    "Intervention",
    "Monitor",
    "Prior",
    "Regression",
    "Seasonal",
    "States",
    "Trend",
    "evaluate",
    "fit",
    "seasonally_adjust",
    "summarise_scores",
]
