"""The model's moments beside the data's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.analysis.bands import sample_bands
from rexlib.analysis.dynamics import Dynamics
from rexlib.arrays import Floats

_KEYS = ["statistic", "variable", "other", "lag"]


@dataclass(frozen=True)
class Moments:
    """Means and covariances, by [draw, ...], laid out as in `Population`."""

    names: Sequence[str]
    differenced: np.ndarray
    means: Floats
    covariances: Floats
    autocovariances: Floats

    @classmethod
    def of_model(cls, names: Sequence[str], draws: Sequence[Dynamics]) -> "Moments":
        """`names` are the declared variables."""
        kept = slice(len(names))
        return cls(
            names,
            draws[0].differenced,
            np.stack([draw.means for draw in draws]),
            np.stack([draw.population.covariance[kept, kept] for draw in draws]),
            np.stack([draw.population.autocovariances[:, kept] for draw in draws]),
        )

    @classmethod
    def of_samples(
        cls, names: Sequence[str], samples: Floats, differenced: np.ndarray, lags: int
    ) -> "Moments":
        """From series by [sample, quarter, name]. Each average is over the quarters it can use."""
        series = np.where(differenced, np.diff(samples, axis=1, prepend=np.nan), samples)
        seen = np.isfinite(series).astype(float)
        means = _ratio(np.nansum(series, axis=1), seen.sum(axis=1))
        centred = np.nan_to_num(series - means[:, None])
        autocovariances = [
            _ratio(_lagged_sum(centred, lag), _lagged_sum(seen, lag)) for lag in range(1, lags + 1)
        ]
        covariances = _ratio(centred.mT @ centred, seen.mT @ seen)
        return cls(names, differenced, means, covariances, np.stack(autocovariances, axis=1))

    def statistics(self, paired: Sequence[str]) -> pd.DataFrame:
        """A row for each statistic and a column for each draw, with correlations among `paired`."""
        variances = np.diagonal(self.covariances, axis1=1, axis2=2).clip(0)
        sd = np.sqrt(variances)
        moving = np.where(sd > 1e-12 * np.nanmax(sd, initial=0), sd, np.nan)
        rows = {}
        for i, name in enumerate(self.names):
            rows["mean", name, "", 0], rows["sd", name, "", 0] = self.means[:, i], sd[:, i]
            for lag, values in enumerate(self.autocovariances[:, :, i].T, 1):
                rows["autocorrelation", name, "", lag] = values / moving[:, i] ** 2
        chosen = [self.names.index(name) for name in paired if name in self.names]
        for position, i in enumerate(chosen):
            for j in chosen[position + 1 :]:
                correlation = self.covariances[:, i, j] / (moving[:, i] * moving[:, j])
                rows["correlation", self.names[i], self.names[j], 0] = correlation
        index = pd.MultiIndex.from_tuples(list(rows), names=_KEYS)
        return pd.DataFrame(np.array(list(rows.values())), index=index)


def moments_table(model: Moments, paired: Sequence[str], samples: Moments | None) -> pd.DataFrame:
    """The model's moments with their bands. The first of `samples` is the data.

    The other samples are simulated from the model. Their 5% and 95% quantiles say how far a
    sample of this length strays from the model's moments by chance.
    """
    statistics = model.statistics(paired)
    table = pd.DataFrame(sample_bands(statistics.to_numpy().T), index=statistics.index)
    table[["data", "sample_q05", "sample_q95"]] = np.nan
    if samples is not None:
        found = samples.statistics(paired).reindex(statistics.index).to_numpy().T
        simulated = sample_bands(found[1:])
        table["data"] = found[0]
        table["sample_q05"], table["sample_q95"] = simulated["q05"], simulated["q95"]
    table = table.reset_index()
    changes = np.array(model.names)[model.differenced]
    table.insert(len(_KEYS), "differenced", table["variable"].isin(changes))
    return table


def _lagged_sum(series: Floats, lag: int) -> Floats:
    return (series[:, lag:] * series[:, :-lag]).sum(axis=1)


def _ratio(total: Floats, count: Floats) -> Floats:
    return total / np.where(count > 0, count, np.nan)
