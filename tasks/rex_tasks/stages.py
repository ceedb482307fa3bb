"""The stages of a study, from reading it to comparing it with an earlier run."""

from typing import Any

from rex_tasks.thin import thin_task
from rexlib.analysis import variants
from rexlib.runs import drift, stages
from rexlib.series.raw import DownloadError
from rexlib.study import Study


def _download_failed(task: Any, run: Any, state: Any) -> bool:
    """A service that is down may come back. Any other bad input will stay bad."""
    return isinstance(state.result(raise_on_failure=False), DownloadError)


read_study = thin_task(
    "read-study",
    Study.load,
    retries=2,
    retry_delay_seconds=[15, 120],
    retry_condition_fn=_download_failed,
)
ingest = thin_task("ingest", stages.ingest)
solve = thin_task("solve", stages.solve_model)
find_mode = thin_task("find-mode", stages.find_mode)
sample = thin_task("sample", stages.sample)
identify = thin_task("identify", stages.identify)
compare_variants = thin_task("compare-variants", variants.compare_variants)
analyse = thin_task("analyse", stages.analyse)
control = thin_task("control", stages.compare_rules)
forecast = thin_task("forecast", stages.forecast)
compare = thin_task("compare", drift.changes_stage)
