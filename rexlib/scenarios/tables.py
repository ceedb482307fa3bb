"""The scenarios' tables. Each function gives one scenario's rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rexlib.analysis.bands import sample_bands
from rexlib.arrays import Floats
from rexlib.scenarios.assumptions import Assumptions
from rexlib.scenarios.origin import Origin
from rexlib.scenarios.projection import Outcome

# Announcements are explosive where they move some variable by this many standard deviations of its
# forecast, and by this many times the most that the same scenario does by surprise.
EXPLOSIVE_SDS = 3.0
EXPLOSIVE_RATIO = 4.0

Columns = dict[str, Any]


@dataclass(frozen=True)
class Findings:
    """A scenario's `outcome`, beside that of the `baseline`."""

    scenario: Assumptions
    outcome: Outcome
    baseline: Outcome
    origin: Origin
    periods: Sequence[str]

    def paths(self) -> Columns:
        shown = self.origin.anchored
        central = self.outcome.central[self.outcome.usable, 1:]
        bands = sample_bands(self.random(self.outcome.fan)[:, 1:])
        values = {"central": central.mean(axis=0), **bands, "parameter_sd": central.std(axis=0)}
        return self.by_period("variable", self.origin.model.declared_variables, values, shown)

    def differences(self) -> Columns:
        gaps = (self.outcome.central - self.baseline.central)[self.outcome.usable, 1:]
        names = self.origin.model.declared_variables
        return self.by_period("variable", names, sample_bands(gaps), self.origin.anchored)

    def shocks(self) -> Columns:
        last, names = self.scenario.last, self.origin.model.shocks
        shocks = self.outcome.shocks[self.outcome.usable, :last]
        given = np.zeros(shocks.shape[1:], bool)
        for step, shock in self.scenario.given:
            given[step - 1, shock] = True
        values = {"given": given, **sample_bands(shocks), "in_sds": self._in_sds}
        used = np.asarray(given.any(0) | shocks.any(axis=(0, 1)))
        return self.by_period("shock", names, values, used)

    def conditions(self) -> Columns:
        conditions, usual = self.scenario.conditions, self.baseline.central.mean(axis=0)
        keys = ("variable", "period", "value", "sd")
        columns: Columns = {key: np.array([getattr(c, key) for c in conditions]) for key in keys}
        sums = [usual[c.steps, self.origin.place(c.variable)].sum() for c in conditions]
        baseline = [c.known + c.weight * total for c, total in zip(conditions, sums, strict=True)]
        central = self.outcome.reached[self.outcome.usable].mean(axis=0)
        return columns | {"baseline": np.array(baseline), "central": central}

    def bounds(self) -> Columns:
        central = self.outcome.binding[self.outcome.usable].mean(axis=0)
        values = {"probability": self._at_bound.mean(axis=0), "central": central}
        return self._by_bound({"period": self.periods}, values)

    def spells(self) -> Columns:
        counts = np.arange(len(self.periods) + 1)
        shares = (self._at_bound.sum(axis=1)[:, None] == counts[:, None]).mean(axis=0)
        return self._by_bound({"quarters": counts}, {"probability": shares})

    def summary(self) -> Columns:
        """`distance` is the median draw's. `p_value` takes its square for a chi-squared, with a
        degree for each condition and given shock, and treats announced shocks as ordinary ones."""
        outcome, usable = self.outcome, self.outcome.usable
        count = len(self.scenario.conditions) + len(self.scenario.given)
        distance, sizes = np.median(outcome.distance[usable]), np.nan_to_num(self._in_sds)
        loss, usual = outcome.loss[usable], outcome.usual_loss[usable]
        both, bands = np.isfinite(loss + usual), sample_bands(loss[:, None])
        compared = bool(self.scenario.rule) and usual[both].sum() > 0.0
        row = {
            "rule": self.scenario.rule or "estimated",
            "draws": len(usable),
            "failed": int((~usable).sum()),
            "restrictions": count,
            "distance": np.sqrt(distance),
            "p_value": chdtrc(count, distance) if count else np.nan,
            "largest_shock": sizes.flat[abs(sizes).argmax()] if sizes.size else np.nan,
            "loss": bands["mean"][0],
            "loss_q05": bands["q05"][0],
            "loss_q95": bands["q95"][0],
            "loss_change": loss[both].sum() / usual[both].sum() - 1.0 if compared else np.nan,
            "several": self.several,
            "unsolved_paths": self.unsolved,
            "explosive": self.explosive,
        }
        return {key: np.array([value]) for key, value in row.items()}

    def random(self, values: np.ndarray) -> np.ndarray:
        """An array by [draw, ..., path] as one by [path, ...], with the paths that count."""
        counts = (self.outcome.usable[:, None] & ~self.outcome.lost).ravel()
        paths = np.moveaxis(values, 0, -2).reshape(*values.shape[1:-1], len(counts))
        return np.moveaxis(paths if counts.all() else paths.compress(counts, axis=-1), -1, 0)

    @property
    def several(self) -> float:
        """The share of the draws examined in which another path meets the bounds."""
        found = self.outcome.several[self.outcome.usable]
        known = found[~np.isnan(found)]
        return float(known.mean()) if self.scenario.bounds and len(known) else np.nan

    @property
    def skewed(self) -> bool:
        """Whether, under a bound, the mean loss is beyond that of 95% of the draws."""
        bands = sample_bands(self.outcome.loss[self.outcome.usable, None])
        return bool(self.scenario.bounds and bands["mean"][0] > (1 + 1e-9) * bands["q95"][0])

    @property
    def unsolved(self) -> float:
        return float(self.random(self.outcome.unsolved).mean()) if self.scenario.bounds else np.nan

    @cached_property
    def explosive(self) -> float:
        """The share of draws in which announcing the shocks has explosive effects."""
        if not self.outcome.foreseen.size:
            return np.nan
        spread = self.baseline.fan[:, -1].std(axis=(0, 2))
        spread = np.where(spread > 1e-9 * spread.max(), spread, np.inf)
        foreseen, unforeseen = (
            (abs(path - self.baseline.central) / spread).max(axis=(1, 2))
            for path in (self.outcome.foreseen, self.outcome.unforeseen)
        )
        return float((foreseen > np.maximum(EXPLOSIVE_SDS, EXPLOSIVE_RATIO * unforeseen)).mean())

    @cached_property
    def _in_sds(self) -> Floats:
        """The mean of each shock over its standard deviation, by [quarter, shock]."""
        usable = self.outcome.usable
        sds = np.sqrt(np.diagonal(self.origin.shock_covariance, axis1=1, axis2=2))[usable, None]
        shocks = self.outcome.shocks[usable, : self.scenario.last]
        return (shocks / np.where(sds > 0.0, sds, np.nan)).mean(axis=0)

    @cached_property
    def _at_bound(self) -> np.ndarray:
        """By [path, quarter, bound]. A condition may also put a variable on its bound."""
        binding = self.random(self.outcome.fan_binding).copy()
        for column, bound in enumerate(self.scenario.bounds):
            values = self.random(self.outcome.fan[:, 1:, self.origin.place(bound.variable)])
            binding[..., column] |= abs(values - bound.level) < 1e-9
        return binding

    def by_period(
        self, key: str, names: Sequence[str], values: Columns, shown: np.ndarray
    ) -> Columns:
        """`values` are by [quarter, name]."""
        quarters, count = len(next(iter(values.values()))), int(shown.sum())
        return {
            key: np.repeat(np.array(names)[shown], quarters),
            "period": np.tile(self.periods[:quarters], count),
            "horizon": np.tile(np.arange(1, quarters + 1), count),
            **{name: array.T[shown].ravel() for name, array in values.items()},
        }

    def _by_bound(self, axis: Columns, values: Columns) -> Columns:
        """`values` are by [label of the axis, bound]."""
        ((key, labels),), bounds = axis.items(), self.scenario.bounds
        own = {name: [getattr(b, name) for b in bounds] for name in ("variable", "side", "level")}
        return {
            **{name: np.repeat(column, len(labels)) for name, column in own.items()},
            key: np.tile(labels, len(bounds)),
            **{name: array.T.ravel() for name, array in values.items()},
        }


def scenario_tables(found: Sequence[Findings]) -> dict[str, pd.DataFrame]:
    """The baseline comes first. A table that no scenario has rows for is left out."""
    others = found[1:]
    bounded = [own for own in others if own.scenario.bounds]
    parts = {
        "summary": (Findings.summary, found),
        "paths": (Findings.paths, found),
        "differences": (Findings.differences, others),
        "shocks": (Findings.shocks, [own for own in others if own.scenario.last]),
        "conditions": (Findings.conditions, [own for own in others if own.scenario.conditions]),
        "bounds": (Findings.bounds, bounded),
        "spells": (Findings.spells, bounded),
    }
    return {
        f"scenario_{name}": _stacked({own.scenario.name: rows(own) for own in chosen})
        for name, (rows, chosen) in parts.items()
        if chosen
    }


def _stacked(parts: dict[str, Columns]) -> pd.DataFrame:
    keys = list(next(iter(parts.values())))
    names = np.repeat(list(parts), [len(part[keys[0]]) for part in parts.values()])
    columns = {key: np.concatenate([part[key] for part in parts.values()]) for key in keys}
    return pd.DataFrame({"scenario": names, **columns})
