"""Files and sources to quarterly series, and series to a model's observables."""

from rexlib.series.document import list_series, read_series
from rexlib.series.filters import hamilton_cycle, hp_cycle, one_sided_hp_cycle
from rexlib.series.inputs import fetch_inputs
from rexlib.series.raw import DownloadError
from rexlib.series.sample import Sample, ingest
from rexlib.series.settings import DataSettings

__all__ = [
    "DataSettings",
    "DownloadError",
    "Sample",
    "fetch_inputs",
    "hamilton_cycle",
    "hp_cycle",
    "ingest",
    "list_series",
    "one_sided_hp_cycle",
    "read_series",
]
