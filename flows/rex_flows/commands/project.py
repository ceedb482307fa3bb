"""`rex project`: forecasts and scenarios, from a stored run or from a study."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rex_flows import console, options

if TYPE_CHECKING:
    from rex_tasks.publishing import Published
    from rexlib.runs import Run

_MOST_QUARTERS = 8

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A run's folder, a study's folder for its latest run, or a study as for `rex run`.",
    ),
]
ScenariosArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[SCENARIOS.toml]", help="Scenarios, in place of the study's own."),
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="FILE", help="Newer data, in place of the study's data file."),
]
EndOption = Annotated[
    str | None, typer.Option("--end", metavar="QUARTER", help="End the sample here, as in 2008Q2.")
]
PosteriorOption = Annotated[
    Path | None,
    typer.Option("--posterior", metavar="RUN", help="With a study: use this run's posterior."),
]


def command(
    source: SourceArgument,
    scenarios: ScenariosArgument = None,
    data: DataOption = None,
    end: EndOption = None,
    posterior: PosteriorOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    seed: options.SeedOption = None,
    sampler: options.SamplerOption = None,
    macros: options.DefineOption = None,
    offline: options.OfflineOption = False,
    cache: options.CacheOption = True,
    as_json: options.JsonOption = False,
) -> None:
    """Project a baseline and scenarios, from a stored run or a study.

    A run gives its posterior, and nothing is sampled. With newer data, the report says why the
    forecast changed. A study is estimated first, unless --posterior names a run. The result is
    published as a run of the study NAME-projection, and the last line printed is its folder.

    \b
    Examples:
      rex project reports/us-monetary scenarios.toml
      rex project reports/us-monetary scenarios.toml --data latest.csv --json
      rex project study.toml --posterior reports/study
      rex project model.mod scenarios.toml
    """
    loading = options.loading(seed, sampler, macros, offline)
    published = publish(source, scenarios, data, end, posterior, loading, out, cache)
    from rex_flows.outcome import conclude
    from rexlib.runs.facts import ParentFacts
    from rexlib.scenarios.wiring import central_json

    run = published.run
    if not as_json:
        _say_paths(run)
    more = {"parent": ParentFacts.read(run.manifest).run_id or None, **central_json(run.tables)}
    conclude(run, None, as_json, summary=published.summary, preface=_basis(run), more=more)


def publish(
    source: str,
    scenarios: Path | dict[str, Any] | None,
    data: Path | None,
    end: str | None,
    posterior: Path | None,
    loading: dict[str, Any],
    out: Path,
    cache: bool,
) -> "Published":
    """Check the request and run it. The `scenarios` are a file, or each one's keys by its name."""
    from rex_flows.session import session

    with session() as current:
        from rex_flows.projection import Request, prepare
        from rexlib.runs.projection import ScenarioFile

        file = None
        if isinstance(scenarios, Path):
            file = ScenarioFile.read(scenarios)
        elif scenarios is not None:
            file = ScenarioFile.of(scenarios)
        with file.locating() if file else nullcontext():
            current.progress("Reading the study", 0.0)
            job = prepare(Request(source, file, data, end, posterior, loading))
            console.warn(job.study.warnings)
            context = current.start(out, job, cache=cache)
            from rex_flows.pipeline import run_study

            return run_study(job, context)


def _say_paths(run: "Run") -> None:
    from rexlib.scenarios.facts import ProjectionFacts

    paths, facts = run.table("scenario_paths"), ProjectionFacts.read(run.manifest)
    periods = facts.periods[:_MOST_QUARTERS]
    central = paths.set_index(["variable", "scenario", "period"])["central"].to_dict()
    for variable in facts.variables:
        rows = ([name, *(central[variable, name, p] for p in periods)] for name in facts.scenarios)
        console.say_table([variable, *periods], rows, digits=3)
        console.say()
    summary = run.table("scenario_summary")[["scenario", "distance", "p_value", "loss"]]
    if len(summary) > 1:
        summary = summary.dropna(axis=1, how="all")
        console.say_table(list(summary), summary.itertuples(index=False), digits=3)
        console.say()


def _basis(run: "Run") -> list[str]:
    from rexlib.runs import wording
    from rexlib.runs.facts import ParentFacts

    parent, lines = ParentFacts.read(run.manifest), []
    if parent.estimated_in:
        lines.append(
            f"Nothing was sampled: the parameters are those of run {parent.estimated_in}, "
            f"estimated on {parent.first} to {parent.last}."
        )
    return lines + ([wording.revisions(run.table("changes_data"))] if "changes_data" in run else [])
