"""The variables saved in one of MATLAB's .mat files."""

import io
import warnings
from typing import Any

from rexlib.errors import InputError


def mat_variables(content: bytes, where: str) -> dict[str, Any]:
    """Each variable by name, without dimensions of length one. Structures become dicts."""
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        mend = "Save it again in MATLAB or Octave with save('-v7', ...)."
        raise InputError(
            f"this .mat file cannot be read ({error})", where=where, mend=mend
        ) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}
