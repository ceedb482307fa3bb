"""What an estimated model says, and what the data can say about its parameters."""

from rexlib.analysis.fisher import information
from rexlib.analysis.identification import Identification, identify
from rexlib.analysis.identification_tables import identification_stage
from rexlib.analysis.settings import AnalysisSettings
from rexlib.analysis.stage import analysis_stage, calibration_stage
from rexlib.analysis.variants import Variant, compare_variants

__all__ = [
    "AnalysisSettings",
    "Identification",
    "Variant",
    "analysis_stage",
    "calibration_stage",
    "compare_variants",
    "identification_stage",
    "identify",
    "information",
]
