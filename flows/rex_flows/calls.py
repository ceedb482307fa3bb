"""`rex run` and `rex project` as Python calls, for scripts and notebooks.

Each call does its work in a process of its own. Prefect sets up logging, signal handlers,
environment variables and event loops, and none of that may reach the caller's.
"""

import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rex_flows.children import own_group
from rex_flows.console import INTERRUPTED, note
from rexlib.errors import InputError

if TYPE_CHECKING:
    from rexlib import Run, Study

_SECONDS_TO_STOP = 5


class QualityWarning(UserWarning):
    """A run finished and was kept, but failed a quality check, such as that of convergence.

    Args:
        args: The message, which names the run and its failures.
    """


def run(
    study: "str | Path | Study" = "us-monetary",
    *,
    out: str | Path = "reports",
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    sampler: str | None = None,
    defines: Mapping[str, Any] | None = None,
    offline: bool = False,
    cache: bool = True,
    dask: str | None = None,
    quiet: bool = False,
) -> "Run":
    """Run a study from its data to its tables and its PDF, as `rex run` does.

    Args:
        study: A TOML file, a .mod file, a bundled study's name, or a loaded `Study`. That is
            run from its files as they were when it was loaded, with its overrides. Changes made
            to its attributes, such as `data`, are not used.
        out: The folder in which runs are kept.
        overrides: Values for the study's dotted keys, as in `{"data.end": "2006Q4"}`.
        seed: Replaces the study's seed.
        sampler: Replaces the study's sampler: "nuts", "rwmh", "emcee", "importance" or "smc".
        defines: Macro variables of the model file, as after -D.
        offline: Whether to use the last snapshot of each download.
        cache: Whether stages whose inputs have not changed come from the cache.
        dask: The address of a Dask scheduler on whose cluster to sample, such as
            `client.scheduler.address`. Its workers must be processes, not threads of the caller.
        quiet: Whether to leave out the lines of progress and the warnings.

    Returns:
        The published `Run`. One that failed a quality check is returned too, with a
        `QualityWarning`, and its `failures` say why.

    Raises:
        InputError: The study, its model or its data have a fault.
        OSError: A file could not be written, or Prefect's server failed.
    """
    if not isinstance(dask, str | None):
        mend = "Give it as text, such as client.scheduler.address or cluster.scheduler_address."
        cause = f"a {type(dask).__name__} is not a scheduler's address"
        raise InputError(cause, where="dask", mend=mend)
    loading = _loading(overrides, seed, sampler, defines, offline)
    source: Any = study
    if isinstance(study, str | Path):
        source = str(study)
    elif not hasattr(study, "inputs"):
        mend = "Give a file's path, a bundled study's name, or a Study."
        raise InputError(f"a {type(study).__name__} is not a study", where="study", mend=mend)
    else:
        for name in (name for name in ("sampler", "defines", "offline") if loading[name]):
            mend = "Give it to Study.load, or give the study's file here."
            raise InputError("the study is loaded already", where=name, mend=mend)
        changes = loading["overrides"]
        source = (study.with_overrides(changes) if changes else study).inputs
    work = {"source": source, "loading": loading, "out": Path(out), "cache": cache, "dask": dask}
    return _call("run", work, quiet)


def project(
    source: "Run | str | Path",
    scenarios: str | Path | Mapping[str, Mapping[str, Any]] | None = None,
    *,
    data: str | Path | None = None,
    end: str | None = None,
    posterior: "Run | str | Path | None" = None,
    out: str | Path = "reports",
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    sampler: str | None = None,
    defines: Mapping[str, Any] | None = None,
    offline: bool = False,
    cache: bool = True,
    quiet: bool = False,
) -> "Run":
    """Project a baseline and scenarios, as `rex project` does.

    Args:
        source: A `Run` or its folder, whose posterior is used, so that nothing is sampled. Or a
            study's file or name, which is estimated first unless `posterior` is given.
        scenarios: A file of scenarios, or each one's keys by its name, as in
            `{"hold": {"set": {"rate": {"2008Q1": 3.0}}}}`. They replace the study's own.
        data: A file of newer data. The report then says why the forecast changed.
        end: The quarter at which to end the sample, as in "2008Q2".
        posterior: With a study, the run whose posterior to use.
        out, overrides, seed, sampler, defines, offline, cache, quiet: As for `run`.

    Returns:
        The published `Run`, of the study NAME-projection. Its table `scenario_paths` holds the
        central paths and their bands.

    Raises:
        InputError: A scenario, the data or the source has a fault.
        OSError: A file could not be written, or Prefect's server failed.
    """
    loading = _loading(overrides, seed, sampler, defines, offline)
    work = {
        "source": str(_folder(source)),
        "scenarios": _plain(scenarios) if isinstance(scenarios, Mapping) else _path(scenarios),
        "data": _path(data),
        "end": None if end is None else str(end),
        "posterior": _path(_folder(posterior)),
        "loading": loading,
        "out": Path(out),
        "cache": cache,
    }
    return _call("project", work, quiet)


def _loading(
    overrides: Mapping[str, Any] | None,
    seed: int | None,
    sampler: str | None,
    defines: Mapping[str, Any] | None,
    offline: bool,
) -> dict[str, Any]:
    """The keywords of `Study.load`."""
    changes = _plain({**(overrides or {}), **({} if seed is None else {"seed": seed})})
    macros = _plain(defines or {})
    return {"overrides": changes, "sampler": sampler, "defines": macros, "offline": offline}


def _plain(value: Any) -> Any:
    """NumPy's numbers, pandas' series and their periods, as a TOML file would give them."""
    if hasattr(value, "items"):
        return {str(key): _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(own) for own in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _folder(source: Any) -> Any:
    if source is None or isinstance(source, str | Path):
        return source
    if not hasattr(source, "manifest"):
        mend = "Give a Run, its folder, or a study's file or name."
        raise InputError(f"a {type(source).__name__} cannot be projected", mend=mend)
    return source.folder


def _path(given: str | Path | None) -> Path | None:
    return None if given is None else Path(given)


def _call(name: str, work: dict[str, Any], quiet: bool) -> "Run":
    """Have `rex_flows.called` do the work. It answers with the run's folder, or an error."""
    from rexlib.runs import Run

    with tempfile.TemporaryDirectory(prefix="rex-") as folder:
        request, answer = Path(folder, "request"), Path(folder, "answer")
        request.write_bytes(pickle.dumps((name, work)))
        command = [sys.executable, "-P", "-m", "rex_flows.called", str(request), str(answer)]
        status, said = _follow(command, quiet)
        outcome = pickle.loads(answer.read_bytes()) if answer.exists() else None
    if status == INTERRUPTED:
        raise KeyboardInterrupt
    if outcome is None:
        raise RuntimeError(f"rex ended with status {status}:\n{''.join(said[-30:])}")
    if isinstance(outcome, Exception):
        raise outcome
    published = Run(outcome)
    if published.failures:
        text = f"Run {published.facts.run_id} failed a check. {' '.join(published.failures[:3])}"
        warnings.warn(text, QualityWarning, stacklevel=3)
    return published


def _follow(command: list[str], quiet: bool) -> tuple[int, list[str]]:
    """The status and the lines of a process, which are passed on as they come."""
    said = []
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,  # which closes if this process dies, and that one then stops
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        **own_group(),  # so that it gets an interrupt once, and from here
    ) as process:
        assert process.stdin and process.stdout
        try:
            for line in process.stdout:
                said.append(line)
                if not quiet:
                    note(line.rstrip("\n"))
            return process.wait(), said
        except BaseException:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_STOP)
            process.kill()
            raise
