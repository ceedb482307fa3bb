"""Estimation: priors, the mode, samplers, their diagnostics and the marginal likelihood."""

from rexlib.inference.draws import Draws, parameter_column, select_draws
from rexlib.inference.mode import find_mode
from rexlib.inference.peaks import Mode, Modes
from rexlib.inference.posterior import Posterior
from rexlib.inference.sampling import sample
from rexlib.inference.settings import SAMPLERS, SamplerSettings, settings_from_estimation
from rexlib.inference.stage import inference_result, inference_stage

__all__ = [
    "SAMPLERS",
    "Draws",
    "Mode",
    "Modes",
    "Posterior",
    "SamplerSettings",
    "find_mode",
    "inference_result",
    "inference_stage",
    "parameter_column",
    "sample",
    "select_draws",
    "settings_from_estimation",
]
