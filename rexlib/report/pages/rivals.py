"""The words that the pages on past forecasts share: the methods, and a gain over one of them."""

from typing import Any

import pandas as pd

from rexlib.report.reader import Reader

METHODS = {
    "dlm": ("Dynamic linear model", "Modelo lineal dinámico"),
    "drift": ("Random walk with drift", "Paseo aleatorio con deriva"),
    "autoregression": ("Autoregression", "Autorregresión"),
    "seasonal_naive": ("Seasonal naive", "Ingenuo estacional"),
    "naive": ("No change", "Sin cambio"),
    "linear": ("Linear trend", "Tendencia lineal"),
    "quadratic": ("Quadratic trend", "Tendencia cuadrática"),
    "cubic": ("Cubic trend", "Tendencia cúbica"),
}
_SEASONAL = {
    "drift": ("Seasonal random walk with drift", "Paseo aleatorio estacional con deriva"),
    "autoregression": ("Seasonal autoregression", "Autorregresión estacional"),
}


def method_name(run: Reader, method: str, *, seasonal: bool = False) -> str:
    """A method's name in a table or a legend. Two have a form for a `seasonal` series."""
    return run.say(*(METHODS | _SEASONAL if seasonal else METHODS)[method])


def beats_all(gains: pd.DataFrame) -> bool:
    """Whether the gain over every rival is larger than its sampling error."""
    return len(gains) > 0 and bool((gains["verdict"] == "better").all())


def hardest(gains: pd.DataFrame) -> Any:
    """The row of the rival with the lowest CRPS."""
    return gains.loc[gains["gain"].idxmin()]


def gain_text(run: Reader, row: Any) -> str:
    """A gain and its margin, for a table."""
    text = "+" * bool(row.gain >= 0.005) + run.percent(row.gain)
    return text if pd.isna(row.margin) else f"{text}\xa0±\xa0{run.percent(round(row.margin, 2))}"


def gain_note(run: Reader) -> str:
    """How to read `gain_text`."""
    return run.say(
        "The gain is the share of a rival’s CRPS that the model saves, with its 95% margin of "
        "sampling error where there are origins enough to give one.",
        "La ganancia es la proporción en que el modelo reduce el CRPS de un rival, con su margen "
        "de error muestral al 95\u202f% si hay orígenes suficientes para darlo.",
    )


def lacking(run: Reader) -> str:
    """The caveat of a run that was scored without the two hardest rivals."""
    return run.say(
        "This run did not try a random walk with drift or an autoregression, which are often hard "
        "to beat, so its scores are no reason to trust the forecasts. Run the study again.",
        "Esta ejecución no probó un paseo aleatorio con deriva ni una autorregresión, a menudo "
        "difíciles de superar: sus puntuaciones no avalan los pronósticos. Repita el estudio.",
    )
