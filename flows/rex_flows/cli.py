"""The `rex` command: its list of commands, and what becomes of an error."""

import gc
import importlib
import os
import sys
from typing import Annotated

import typer

from rex_flows import console
from rexlib.errors import InputError

# Each is a module of rex_flows.commands, in the order of `rex --help`.
COMMANDS: tuple[str, ...] = (
    "run",
    "init",
    "data",
    "solve",
    "loglik",
    "identify",
    "control",
    "report",
    "runs",
    "compare",
    "rerun",
    "check",
    "serve",
    "sweep",
)

_HELP = """Estimate rational-expectations models, compare policies, and report the results.

\b
Examples:
  rex run                  the bundled US study, from data to PDF
  rex run model.mod        a Dynare file with an estimation command
  rex init my-study        a commented study to start from
  rex COMMAND --help       more about one command

Exit status: 0 done; 2 bad input; 3 finished, but a quality check failed.
"""


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.say(f"rex {version('rex')}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # rex spreads its own work over the cores. Threads inside BLAS would compete with it, and
    # would let the last digits of a result depend on the machine's number of cores.
    for library in ("OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Importing the libraries makes many objects and no garbage, and looking for it is slow.
    gc.set_threshold(100_000)


def application() -> typer.Typer:
    """The Typer application. Help is plain text, so that `[data]` is never taken for markup."""
    app = typer.Typer(
        help=_HELP,
        callback=_before_any_command,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in COMMANDS:
        command = importlib.import_module(f"rex_flows.commands.{name}").command
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    try:
        application()(arguments, prog_name="rex")
    except InputError as error:
        console.note(f"Error: {error}")
        sys.exit(console.BAD_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        console.note(f"Error: {place}{error.strerror or error}")
        sys.exit(console.FAILED)
