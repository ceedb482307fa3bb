"""The sections of a run's report.

To add one, write a module here, or a folder, with `section(run: Reader) -> Section | None`, and
name it below. It returns None unless its tables are in the run. It reads its stage's record with
`run.facts`, and its `Section` carries its sentences for the first page. `Run.plot` finds its
figures by itself, and their variables by the panels' titles: choose those with `run.first`.
"""

from importlib import import_module

_READING_ORDER = (
    "outlook",
    "changes",
    "news",
    "sweep",
    "sweep_scores",
    "data",
    "misfit",
    "parent",
    "estimates",
    "objective",
    "convergence",
    "modes",
    "evidence",
    "identification",
    "variants",
    "commands.overview",
    "commands.planner",
    "commands.paths",
    "commands.responses",
    "commands.moments",
    "commands.risk",
    "commands.identification",
    "moments",
    "responses",
    "higher_order",
    "history",
    "commands.smoother",
    "variance",
    "forecasts",
    "commands.forecasts",
    "reported",
    "scenarios.overview",
    "policy",
    "policy_knowledge",
    "control",
    "dlm_forecasts",
    "dlm_components",
    "dlm_evaluation",
    "provenance",
)

PAGES = tuple(import_module(f"{__name__}.{name}").section for name in _READING_ORDER)
