"""What a solution implies with no data: responses, variance decompositions and moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.analysis.bands import sample_bands, tidy
from rexlib.analysis.population import Population, population_moments
from rexlib.analysis.settings import AnalysisSettings
from rexlib.arrays import Floats
from rexlib.model import Model
from rexlib.solve import Solution, impulse_responses


@dataclass(frozen=True)
class Dynamics:
    """One draw's `responses` ([shock, quarter, variable]) and unconditional moments.

    `means` and `differenced` cover the declared variables.
    """

    responses: Floats
    population: Population
    means: Floats
    differenced: np.ndarray

    @classmethod
    def of(
        cls, solution: Solution, steady: Floats, differenced: np.ndarray, settings: AnalysisSettings
    ) -> "Dynamics":
        """`steady` is the path of the declared variables over two quarters without shocks."""
        quarters = max(settings.horizon, *settings.variance_horizons)
        population = population_moments(solution, differenced, settings.lags)
        count = steady.shape[1]
        means = np.where(differenced[:count], steady[1] - steady[0], steady[0])
        means[np.isnan(population.covariance.diagonal()[:count])] = np.nan
        return cls(impulse_responses(solution, quarters), population, means, differenced[:count])


def responses_table(model: Model, draws: Sequence[Dynamics], horizon: int) -> pd.DataFrame:
    names = model.declared_variables
    responses = np.stack([draw.responses[:, :horizon, : len(names)].mT for draw in draws])
    axes = {"shock": model.shocks, "variable": names, "horizon": range(horizon)}
    return tidy(axes, sample_bands(responses))


def variance_table(
    model: Model, draws: Sequence[Dynamics], horizons: Sequence[int]
) -> pd.DataFrame:
    """Each shock's share in the variance of the error of a forecast made `horizon` quarters before.

    The infinite horizon is the unconditional variance, which is that of the first difference where
    `differenced`. Rows are left out where there is no variance to share, or no finite one.
    """
    names, finite = model.declared_variables, np.unique(horizons)
    shares = np.stack(
        [_shares(draw, finite)[:, :, : len(names)].transpose(2, 1, 0) for draw in draws]
    )
    axes = {"variable": names, "horizon": [*finite.astype(float), np.inf], "shock": model.shocks}
    table = tidy(axes, sample_bands(shares))
    changes = table["variable"].isin(np.array(names)[draws[0].differenced])
    table.insert(3, "differenced", changes & np.isinf(table["horizon"]))
    return table.dropna(subset="mean").reset_index(drop=True)


def _shares(draw: Dynamics, horizons: np.ndarray) -> Floats:
    """By [shock, horizon, variable]."""
    conditional = np.cumsum(draw.responses**2, axis=1)[:, horizons - 1]
    variances = np.concatenate([conditional, draw.population.by_shock[:, None]], axis=1)
    total = variances.sum(axis=0)
    return variances / np.where(total > 1e-24 * conditional.max(), total, np.nan)
