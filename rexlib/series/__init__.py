"""Files and sources to quarterly series, and series to a model's observables."""

from rexlib.series.checks import scale_warnings, seasonality_warnings
from rexlib.series.datafile import read_datafile
from rexlib.series.document import list_series, read_series
from rexlib.series.filters import hamilton_cycle, hp_cycle, one_sided_hp_cycle
from rexlib.series.inputs import fetch_inputs
from rexlib.series.labels import future_labels, period_labels
from rexlib.series.raw import DownloadError, RawInput
from rexlib.series.sample import Sample, ingest, ingest_with_later
from rexlib.series.settings import DataSettings

__all__ = [
    "DataSettings",
    "DownloadError",
    "RawInput",
    "Sample",
    "fetch_inputs",
    "future_labels",
    "hamilton_cycle",
    "hp_cycle",
    "ingest",
    "ingest_with_later",
    "list_series",
    "one_sided_hp_cycle",
    "period_labels",
    "read_datafile",
    "read_series",
    "scale_warnings",
    "seasonality_warnings",
]
