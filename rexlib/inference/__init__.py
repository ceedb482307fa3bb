"""Estimation: priors, the mode, samplers, their diagnostics and the marginal likelihood."""

from rexlib.inference.draws import select_draws
from rexlib.inference.mode import find_mode
from rexlib.inference.posterior import Posterior
from rexlib.inference.sampling import sample
from rexlib.inference.settings import SamplerSettings
from rexlib.inference.stage import inference_result, inference_stage

__all__ = [
    "Posterior",
    "SamplerSettings",
    "find_mode",
    "inference_result",
    "inference_stage",
    "sample",
    "select_draws",
]
