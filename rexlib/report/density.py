"""A smooth density from weighted draws, for figures."""

import numpy as np

from rexlib.arrays import Floats

_BINS = 200


def weighted_range(draws: Floats, weights: Floats, tail: float = 0.002) -> tuple[float, float]:
    """The values that leave out a share `tail` of the weight on each side."""
    low, high = np.quantile(draws, [tail, 1 - tail], weights=weights, method="inverted_cdf")
    margin = 0.0 if high > low else 0.01 * (abs(low) or 1.0)
    return float(low - margin), float(high + margin)


def smoothed_density(
    draws: Floats, weights: Floats, shown: tuple[float, float], bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Points across `shown`, and a Gaussian kernel estimate of the density at them.

    The bandwidth is a third more than Silverman's, as draws from a chain repeat themselves.
    Mass that the kernel would carry past `bounds` is reflected, so that a density that is highest
    at a bound looks so.
    """
    mass, edges = np.histogram(draws, _BINS, shown, weights=weights / weights.sum())
    x, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    lower, upper = weighted_range(draws, weights, 0.25)
    deviation = float(np.sqrt(np.cov(draws, aweights=weights, ddof=0)))
    effective = weights.sum() ** 2 / (weights**2).sum()
    bandwidth = max(1.4 * min(deviation, (upper - lower) / 1.34) * effective**-0.2, 1.5 * step)
    centres = [x, *(2 * bound - x for bound in bounds if np.isfinite(bound))]
    kernel = sum(np.exp(-0.5 * ((x[:, None] - centre) / bandwidth) ** 2) for centre in centres)
    return x, kernel @ mass / (bandwidth * np.sqrt(2 * np.pi))
