from pathlib import Path

import pytest

from rexlib.model.assembly.assemble import assemble
from rexlib.model.meaning.reading import read_specification
from rexlib.model.syntax.record import Record
from rexlib.solve import impulse_responses, solve


@pytest.fixture(scope="session")
def load():
    """Loads the text of m.mod, with other files by name, and never touches the disk."""

    def load(text, files=None, defines=None, purpose="estimation"):
        folder = {"m.mod": text, **(files or {})}
        contents = {
            Path(name): content.encode() if isinstance(content, str) else content
            for name, content in folder.items()
        }
        record, estimating = Record(contents.get), purpose == "estimation"
        return assemble(
            read_specification(Path("m.mod"), defines or {}, record, estimating=estimating)
        )

    return load


@pytest.fixture(scope="session")
def responses(load):
    """The path of each variable of a model after a unit of its first shock."""

    def responses(text, horizon=8, **arguments):
        model = load(text, **arguments)
        paths = impulse_responses(solve(model.linearise()), horizon, unit_shocks=True)[0]
        return dict(zip(model.declared_variables, paths.T, strict=False))

    return responses


@pytest.fixture(scope="session")
def calibrated(load):
    """Loads x = rho x(-1) + e with `script` between the model and its stoch_simul."""

    def calibrated(script, files=None):
        head = "var x; varexo e; parameters rho other; model(linear); x = rho*x(-1) + e; end;\n"
        return load(f"{head}{script}\nstoch_simul;", files, purpose="solution")

    return calibrated
