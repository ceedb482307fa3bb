"""One forecast of a run, and the words that its pages share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rexlib.discount_filter.seasonality import seasonal_share
from rexlib.dlm.facts import DlmFacts, InterventionFacts, SeriesFacts
from rexlib.report import numbers
from rexlib.report.reader import Reader

_NAMES = {
    "level": ("level", "nivel"),
    "growth": ("growth", "crecimiento"),
    "acceleration": ("acceleration", "aceleración"),
    "jerk": ("change in acceleration", "cambio de la aceleración"),
    "transient": ("transient", "parte transitoria"),
    "trend": ("trend", "tendencia"),
    "seasonal": ("seasonal effect", "efecto estacional"),
    "fourier": ("Fourier waves", "ondas de Fourier"),
    "general": ("the study’s own matrices", "matrices propias del estudio"),
    "regression": ("regression", "regresión"),
    "variance": ("variance", "varianza"),
}


@dataclass(frozen=True)
class DlmSeries:
    """The series of one [dlm.<name>] table."""

    run: Reader
    name: str

    @cached_property
    def facts(self) -> SeriesFacts:
        return self.run.facts(DlmFacts).dlm[self.name]

    @property
    def title(self) -> str:
        return self.run.translated(self.facts.title)

    @property
    def units(self) -> str:
        return self.run.translated(self.facts.units)

    @property
    def units_note(self) -> str:
        return f"{self.run.say('In', 'En')} {self.units}." if self.units else ""

    @property
    def interval(self) -> str:
        """The intervals' probability, in per cent."""
        share = self.facts.interval
        return self.run.percent(share, len(f"{100 * share:g}".partition(".")[2]))

    @cached_property
    def seasonal(self) -> bool:
        """Whether its rivals take their seasonal forms: the model is seasonal, or the series is."""
        if "seasonal" in self.facts.components:
            return True
        steps = self.table("one_step")
        if steps.empty or not steps["period"].str.fullmatch(r"\d+Q\d").all():
            return False
        values = np.log(steps["actual"]) if self.facts.log else steps["actual"]
        return bool(seasonal_share(values.set_axis(pd.PeriodIndex(steps["period"], freq="Q"))))

    def table(self, name: str) -> pd.DataFrame:
        """This series' rows of the table dlm_<name>, which may be none."""
        if f"dlm_{name}" not in self.run:
            return pd.DataFrame()
        if name not in self._tables:
            table = self.run.table(f"dlm_{name}")
            self._tables[name] = table[table["series"] == self.name].drop(columns="series")
        return self._tables[name]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def amount(self, value: float) -> str:
        """A value or an error, with the decimals that give the forecasts four digits."""
        return numbers.fixed(value, self._decimals)

    @cached_property
    def _decimals(self) -> int:
        size = self.table("forecast")[["lower", "mean"]].abs().max().min()
        return min(max(3 - math.floor(math.log10(size or 1)), 0), 12)

    def word(self, name: str) -> str:
        """A state or a component, in words. Regressors and general states keep their names."""
        known = name in _NAMES and name not in (*self.facts.regressors, *self.facts.general)
        return self.run.say(*_NAMES[name]) if known else name


def series_in(run: Reader, table: str) -> list[DlmSeries]:
    """Those that have rows in the table dlm_<table>."""
    if f"dlm_{table}" not in run:
        return []
    return [DlmSeries(run, name) for name in run.table(f"dlm_{table}")["series"].unique()]


def describe_model(series: DlmSeries) -> str:
    """The components, discounts, prior and interventions, in sentences."""
    run, facts = series.run, series.facts
    parts = run.join(
        series.word(state)
        for part, states in facts.components.items()
        for state in (states if part in ("trend", "regression") else [part])
    )
    span = run.span(series.table("one_step")["period"])
    scale = run.say(", in logarithms,", ", en logaritmos,") if facts.log else ""
    prior = {
        "reference": run.say("the reference prior", "la distribución a priori de referencia"),
        "proper": run.say("the prior given", "la distribución a priori indicada"),
    }[facts.prior]
    sentences = [
        run.say(
            f"The model is fitted to {span}{scale} from {prior}. Its parts: {parts}.",
            f"El modelo se ajusta a {span}{scale} a partir de {prior}. Sus componentes: {parts}.",
        ),
        _discounts(series),
        _damping(series),
        _own_matrices(series),
        *(_intervention(series, act) for act in facts.interventions),
    ]
    return " ".join(filter(None, sentences))


def _discounts(series: DlmSeries) -> str:
    run, table = series.run, series.table("discounts")
    if table.empty:
        return ""
    sentences, table = [], table[table["component"].isin([*series.facts.components, "variance"])]
    for chosen, rows in table.groupby("chosen"):
        listed = run.join(f"{r.discount:g} ({series.word(r.component)})" for r in rows.itertuples())
        how = run.say(" chosen by predictive likelihood", " elegidos por verosimilitud predictiva")
        sentences.append(
            f"{run.say('Discounts', 'Factores de descuento')}{how if chosen else ''}: {listed}."
        )
    return " ".join(sentences)


def _damping(series: DlmSeries) -> str:
    if "transient" not in series.facts.trend:
        return ""
    run, row = series.run, series.table("discounts").set_index("component").loc["damping"]
    how = run.say(", as chosen from the data", ", según los datos") if row["chosen"] else ""
    share = run.percent(row["discount"])
    return run.say(
        f"The transient keeps {share} of its size from one period to the next{how}.",
        f"La parte transitoria conserva el {share} de su tamaño de un periodo al siguiente{how}.",
    )


def _own_matrices(series: DlmSeries) -> str:
    run, facts, sentences = series.run, series.facts, []
    if states := run.join(facts.general, most=8):
        sentences.append(
            run.say(
                f"The study gives the matrices F and G of {states}.",
                f"El estudio da las matrices F y G de {states}.",
            )
        )
    if facts.varying_variance:
        sentences.append(
            run.say(
                "The observation variance is multiplied by a given factor in each period.",
                "La varianza de observación se multiplica por un factor dado en cada periodo.",
            )
        )
    return " ".join(sentences)


def _intervention(series: DlmSeries, act: InterventionFacts) -> str:
    run = series.run
    kinds = {
        run.say("a fresh start for", "reinicio de"): act.restart,
        run.say("a known jump in", "salto conocido en"): act.shift,
        run.say("an uncertain jump in", "salto incierto en"): act.sd,
        run.say("a further discount on", "descuento adicional en"): act.discount,
    }
    done = [f"{text} {run.join(map(series.word, own))}" for text, own in kinds.items() if own]
    if act.ignore:
        done.append(run.say("the observation is ignored", "se omite la observación"))
    opening = run.say("Intervention in", "Intervención en")
    return f"{opening} {run.period(act.period)}: {'; '.join(done)}."
