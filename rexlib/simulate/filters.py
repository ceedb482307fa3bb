"""The filters of stoch_simul: what each does to a spectrum, and to a simulated sample."""

import math
from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.series.filters import hp_cycle


@dataclass(frozen=True)
class HodrickPrescott:
    """The cycle of the two-sided filter, whose `smoothing` is λ."""

    smoothing: float

    def __post_init__(self) -> None:
        _check_smoothing(self.smoothing)

    def __str__(self) -> str:
        return f"HP filter, lambda = {self.smoothing:g}"

    def squared_gain(self, frequencies: Floats) -> Floats:
        """The factor on the spectrum at frequencies from 0 to 2π."""
        return _hp_gain(self.smoothing, frequencies) ** 2

    def cycle(self, sample: Floats) -> Floats:
        """Returns the filtered `sample`, which has a column for each series."""
        return np.column_stack([hp_cycle(series, self.smoothing) for series in sample.T])


@dataclass(frozen=True)
class OneSidedHodrickPrescott:
    """In each period, the last value of the two-sided cycle of the sample so far.

    In a long sample that is `c` in `θ(L) c = θ₂ (1 - L)² y`, where `θ(L) = (1 - r L)(1 - r̄ L)`
    and r is a stable root of `1 + λ (1 - r)² (1 - 1/r)²`. Since `|θ|² / θ₂ = |1 - L|⁴ + 1/λ`, its
    squared gain is `θ₂ = |r|²` times the two-sided filter's gain. λ is the `smoothing`.
    """

    smoothing: float

    def __post_init__(self) -> None:
        _check_smoothing(self.smoothing)

    def __str__(self) -> str:
        return f"one-sided HP filter, lambda = {self.smoothing:g}"

    @property
    def _decay(self) -> float:
        """|r|, the rate at which the weights on the past fall."""
        return float(abs(np.roots([1, -2 - 1j / math.sqrt(self.smoothing), 1])).min())

    def squared_gain(self, frequencies: Floats) -> Floats:
        return self._decay**2 * _hp_gain(self.smoothing, frequencies)

    def cycle(self, sample: Floats) -> Floats:
        """Returns the filtered `sample`, which has a column for each series.

        The two-sided filter is symmetric, so its last row is the cycle of a last impulse.
        """
        from scipy.signal import fftconvolve

        sample = sample - sample.mean(axis=0)
        memory = min(len(sample), 3 + math.ceil(math.log(1e-16) / math.log(self._decay)))
        cycle = np.zeros_like(sample)
        for length in range(3, memory + 1):
            weights = hp_cycle(np.eye(1, length, length - 1)[0], self.smoothing)
            cycle[length - 1] = weights @ sample[:length]
        cycle[memory - 1 :] = fftconvolve(sample, weights[::-1, None], "valid", axes=0)
        return cycle


@dataclass(frozen=True)
class BandPass:
    """Keeps the cycles that last from `shortest` to `longest` periods.

    A sample is filtered as by Baxter and King (1999), which loses `LAGS` periods at each end.
    """

    shortest: float = 6.0
    longest: float = 32.0

    LAGS = 12

    def __post_init__(self) -> None:
        if not 2 <= self.shortest < self.longest < math.inf:
            cause = f"{self.shortest:g} to {self.longest:g} periods is not a band"
            raise InputError(cause, mend="Give the shortest period, from 2, and then the longest.")

    def __str__(self) -> str:
        return f"band-pass filter, {self.shortest:g} to {self.longest:g} periods"

    def squared_gain(self, frequencies: Floats) -> Floats:
        low, high = 2 * np.pi / self.longest, 2 * np.pi / self.shortest
        distance = np.minimum(frequencies, 2 * np.pi - frequencies)
        inside = (distance >= low * (1 - 1e-12)) & (distance <= high * (1 + 1e-12))
        return inside.astype(float)

    def cycle(self, sample: Floats) -> Floats:
        """Returns the filtered `sample`, a column for each series, less `LAGS` rows at each end."""
        lags = np.arange(-self.LAGS, self.LAGS + 1)
        high, low = 2 / self.shortest, 2 / self.longest
        weights = high * np.sinc(high * lags) - low * np.sinc(low * lags)
        windows = np.lib.stride_tricks.sliding_window_view(sample, len(lags), axis=0)
        return windows @ (weights - weights.mean())


Filter = HodrickPrescott | OneSidedHodrickPrescott | BandPass


def _check_smoothing(smoothing: float) -> None:
    if not 0 < smoothing <= 1e10:
        raise InputError(f"a filter's smoothing cannot be {smoothing:g}", mend="1600 is usual.")


def _hp_gain(smoothing: float, frequencies: Floats) -> Floats:
    penalty = 16 * smoothing * np.sin(frequencies / 2) ** 4
    return penalty / (1 + penalty)
