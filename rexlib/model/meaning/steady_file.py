"""A `<model>_steadystate.m` file, which Dynare would run and rex does not."""

import re
from collections.abc import Iterator
from pathlib import Path

from rexlib.model.meaning.calibration import Calibration
from rexlib.model.syntax.lists import NAME
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import scan_matlab
from rexlib.model.syntax.source import Source, Span

_WRITES = re.compile(r"\bset_param_value\b|\bparams\s*\([^=\n]*\)\s*=[^=]")
_WRITES_ONE = re.compile(r"(?:M_?\.)?params\s*\(([^=]*)\)\s*=[^=]|set_param_value\(([^,]*),")
_ASSIGNS = re.compile(rf"({NAME}|\[[\w\s,~]*\])\s*=(?!=)")
_READS = re.compile(r"=\s*((M_?\.)?params|get_param_by_name)\([^=]*\)$")
_QUOTED = re.compile(rf"'({NAME})'")


def allow_for_steady_state_file(model: Path, calibration: Calibration, record: Record) -> None:
    """Warn of the file, and make unknown any parameter that it sets."""
    if not (file := record.first_of(model.with_name(f"{model.stem}_steadystate.m"))):
        return
    remark = "rex does not run this file, and finds the steady state from the .mod file alone."
    record.warn(str(file), f"{remark} If the model has several, it may find another.")
    spans = [statement.span for statement in scan_matlab(Source.plain(record.text(file), file))]
    parameters = calibration.declarations.of("parameters")
    cause = "its value is set here, in a steady-state file, which rex does not run"
    mend = "Move these formulas to a steady_state_model block, and remove the file."
    for span, names in _settings(spans, parameters):
        for name in filter(parameters.__contains__, names):
            calibration.parameters[name] = span.error(cause, mend)


def _settings(spans: list[Span], parameters: list[str]) -> Iterator[tuple[Span, list[str]]]:
    """Each statement that may set parameters, with their names."""
    # The usual file ends with a loop of evals that copies its variables back to the parameters.
    copies_back = any(_WRITES.search(s.text) and not _WRITES_ONE.match(s.text) for s in spans)
    found_by_name: dict[str, list[str]] = {}
    for span in spans:
        if match := _WRITES_ONE.match(span.text):
            index = (match[1] or match[2] or "").split(",")[0].strip()
            named = _QUOTED.findall(index) or found_by_name.get(index, [])
            if index.isdigit():
                named = parameters[int(index) - 1 : int(index)]
            yield span, [name for name in named if name in parameters] or parameters
        elif match := _ASSIGNS.match(span.text):
            found_by_name[match[1]] = _QUOTED.findall(span.text)
            if copies_back and not _READS.search(span.text):
                yield span, re.findall(NAME, match[1])
