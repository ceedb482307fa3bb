"""Discount dynamic linear models (Garrafa 2002): filter, smooth, forecast, monitor, evaluate."""

from rexlib.dlm.automatic import forecast_series
from rexlib.dlm.components import Fourier, Regression, Seasonal, Trend
from rexlib.dlm.evaluation import evaluate
from rexlib.dlm.fitting import Fit, fit
from rexlib.dlm.forecast import Forecast
from rexlib.dlm.model import DynamicModel, Intervention, Prior
from rexlib.dlm.monitor import Monitor
from rexlib.dlm.scores import score_student, summarise_scores
from rexlib.dlm.seasonality import seasonality_warning, seasonally_adjust
from rexlib.dlm.settings import DlmSettings
from rexlib.dlm.stage import check_dlm, dlm_stage
from rexlib.dlm.states import States

__all__ = [
    "DlmSettings",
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
    "check_dlm",
    "dlm_stage",
    "evaluate",
    "fit",
    "forecast_series",
    "score_student",
    "seasonality_warning",
    "seasonally_adjust",
    "summarise_scores",
]
