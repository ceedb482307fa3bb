"""A joint forecast, and the annual totals and growth rates that follow from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rexlib.arrays import Floats
from rexlib.dlm import student
from rexlib.dlm.sample import labels, periods_a_year
from rexlib.dlm.scores import score_student
from rexlib.errors import InputError

_DRAWS = 100_000
_ANNUAL = ["year", "quantity", "median", "lower", "upper", "actual"]
_GROWTH = ["period", "quantity", "median", "lower", "upper", "actual"]


@dataclass(frozen=True)
class Forecast:
    """A multivariate Student t for the next `periods`: of the series, or of its log if `log`.

    `past` is the series up to the origin, as it was given.
    """

    periods: pd.Index
    location: Floats
    scale: Floats
    degrees_of_freedom: float
    log: bool
    past: pd.Series

    @property
    def spread(self) -> Floats:
        """The scale of each period's own t."""
        return np.sqrt(self.scale.diagonal())

    @property
    def covariance(self) -> Floats:
        """NaN with two degrees of freedom or fewer, where there is none."""
        degrees = self.degrees_of_freedom
        return self.scale / (1 - 2 / degrees if degrees > 2 else np.nan)

    def table(self, interval: float = 0.95) -> pd.DataFrame:
        """period, mean, lower, upper, in levels. From logs, `mean` is the median."""
        band = student.band(self.location, self.spread, self.degrees_of_freedom, interval)
        mean, lower, upper = in_levels(band, self.log)
        columns = {"period": labels(self.periods), "mean": mean, "lower": lower, "upper": upper}
        return pd.DataFrame(columns)

    def draws(self, count: int, seed: int = 0) -> Floats:
        """Whole paths [count, period], in levels. Each comes with its mirror image."""
        rng, degrees = np.random.default_rng(seed), self.degrees_of_freedom
        half = (count + 1) // 2
        paths = rng.standard_normal((half, len(self.location))) @ np.linalg.cholesky(self.scale).T
        if np.isfinite(degrees):
            paths *= np.sqrt(degrees / rng.chisquare(degrees, (half, 1)))
        return in_levels(self.location + np.vstack([paths, -paths])[:count], self.log)

    def score(self, actual: ArrayLike, interval: float = 0.95) -> pd.DataFrame:
        """`score_student` against the actual levels, in the units modelled."""
        values = np.log(actual) if self.log else actual
        return score_student(values, self.location, self.spread, self.degrees_of_freedom, interval)

    def annual(
        self,
        interval: float = 0.95,
        *,
        average: bool = False,
        actual: pd.Series | None = None,
        seed: int = 0,
    ) -> pd.DataFrame:
        """year, quantity, median, lower, upper, actual, for each year that the forecast completes.

        The quantities are the year's "total" (or "average") and its "growth" in per cent.
        Periods already observed count at their values. Totals are exact unless `log`.
        """
        length = periods_a_year(self.periods)
        if length is None:
            raise InputError(
                "only quarters and months add up to years", mend="Index the series by period."
            )
        paths, rows = self._paths(2 * length, actual, seed), []
        name, weight = ("average", 1 / length) if average else ("total", 1.0)
        for step, period in enumerate(self.periods):
            if (period.quarter if length == 4 else period.month) < length:
                continue
            year, end = period.qyear if length == 4 else period.year, 2 * length + step + 1
            this = paths[:, end - length : end].sum(axis=1)
            last = paths[:, end - 2 * length : end - length].sum(axis=1)
            total = _summary(this, interval)
            if not self.log:
                total[:3] = self._exact_total(step + 1, length, interval)
            rows.append((year, name, *weight * total))
            rows.append((year, "growth", *_summary(self._per_cent(this, last), interval)))
        return _known(rows, _ANNUAL)

    def growth(
        self, interval: float = 0.95, *, actual: pd.Series | None = None, seed: int = 0
    ) -> pd.DataFrame:
        """period, quantity, median, lower, upper, actual: growth in per cent.

        The quantities are "on_period" and "on_year", for growth since one period and one year
        before. There are no rows for a series that has not always been positive.
        """
        lags = {"on_period": 1}
        if length := periods_a_year(self.periods):
            lags["on_year"] = length
        back = max(lags.values())
        paths = self._paths(back, actual, seed)
        rows = [
            (period, name, *_summary(self._per_cent(paths[:, t], paths[:, t - lag]), interval))
            for name, lag in lags.items()
            for t, period in enumerate(labels(self.periods), start=back)
        ]
        return _known(rows, _GROWTH)

    def _paths(self, back: int, actual: pd.Series | None, seed: int) -> Floats:
        """The last `back` observations and then the forecast: what happened, and below it draws."""
        paths = np.full((_DRAWS + 1, back + len(self.periods)), np.nan, order="F")
        recent = self.past.to_numpy()[-back:]
        paths[:, back - len(recent) : back] = recent
        paths[1:, back:] = self.draws(_DRAWS, seed)
        if actual is not None:
            paths[0, back:] = actual.reindex(self.periods)
        return paths

    def _exact_total(self, stop: int, length: int, interval: float) -> Floats:
        """The band of the sum of the `length` periods that end with step `stop`."""
        steps, observed = slice(max(stop - length, 0), stop), max(length - stop, 0)
        known = self.past.to_numpy()[::-1][:observed]
        location = self.location[steps].sum() + (known.sum() if len(known) == observed else np.nan)
        spread = np.sqrt(self.scale[steps, steps].sum())
        return student.band(location, spread, self.degrees_of_freedom, interval)

    def _per_cent(self, new: Floats, old: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return 100 * (new / old - 1) * (1.0 if self.past.min() > 0 else np.nan)


def in_levels(values: Floats, log: bool) -> Floats:
    """Undo the logarithm. A t with few degrees of freedom can reach past any float: clip it."""
    return np.exp(np.clip(values, -300, 300)) if log else values


def _summary(values: Floats, interval: float) -> Floats:
    """The median and interval of all values but the first, and then that one: the actual."""
    return np.append(np.quantile(values[1:], (0.5, *student.tails(interval))), values[0])


def _known(rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns).dropna(subset="median").reset_index(drop=True)
