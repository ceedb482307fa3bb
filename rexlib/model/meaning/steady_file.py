"""A `<model>_steadystate.m` file, which Dynare would run and rex does not."""

import re
from pathlib import Path

from rexlib.model.meaning.calibration import Calibration
from rexlib.model.syntax.lists import NAME
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import scan_matlab
from rexlib.model.syntax.source import Source

_WRITES_PARAMETERS = re.compile(r"\bset_param_value\b|\bparams\s*\([^=\n]*\)\s*=[^=]")
_TARGETS = re.compile(rf"(?:set_param_value\(\s*'({NAME})'|({NAME}|\[[\w\s,~]*\])\s*=(?!=))")
_READS_PARAMETER = re.compile(r"=\s*((M_?\.)?params|get_param_by_name)\([^=]*\)$")


def allow_for_steady_state_file(model: Path, calibration: Calibration, record: Record) -> None:
    """Warn of the file, and make unknown any parameter that it sets."""
    if not (file := record.first_of(model.with_name(f"{model.stem}_steadystate.m"))):
        return
    remark = "rex does not run this file, and finds the steady state from the .mod file alone."
    record.warn(str(file), f"{remark} If the model has several, it may find another.")
    spans = [statement.span for statement in scan_matlab(Source.plain(record.text(file), file))]
    if not any(_WRITES_PARAMETERS.search(span.text) for span in spans):
        return
    cause = "its value is set here, in a steady-state file, which rex does not run"
    mend = "Move these formulas to a steady_state_model block, and remove the file."
    for span in spans:
        match = _TARGETS.match(span.text)
        if match and not _READS_PARAMETER.search(span.text):
            for name in re.findall(NAME, match[1] or match[2]):
                if calibration.declarations.kind(name) == "parameters":
                    calibration.parameters[name] = span.error(cause, mend)
