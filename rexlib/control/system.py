"""The form that every problem takes before a rule is found, and the form that every rule takes.

Arrays have a period axis, then a draw axis. A period axis of length one stands for every period.
The state z starts with the constant 1, so that constants and targets are columns of matrices.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints


class Layout(NamedTuple):
    """How many states, expected variables and terms of the loss a `LQSystem` has."""

    states: int
    forwards: int
    losses: int

    @property
    def state(self) -> slice:
        return slice(0, self.states)

    @property
    def forward(self) -> slice:
        """Both the rows that give f and the columns of its expectation e."""
        return slice(self.states, self.states + self.forwards)

    @property
    def instrument(self) -> slice:
        return slice(self.forward.stop, None)

    @property
    def loss(self) -> slice:
        return slice(self.forward.stop, self.forward.stop + self.losses)

    @property
    def output(self) -> slice:
        return slice(self.loss.stop, None)


@dataclass(frozen=True)
class LQSystem:
    """With v = (z[t-1], e[t], x[t]) and `maps` made of the row blocks Z, N, L and Y,

        z[t] = Z v + surprise      f[t] = N v      e[t] = E[f[t+1] | t-1]

    x holds the instruments, the period's loss is |L v|², and Y v is what is reported. After the
    last period f = `terminal` z, and the loss still to come is z' `continuation` z. A `horizon` of
    None never ends, and those two are then where the iteration starts.
    """

    maps: Floats
    layout: Layout
    terminal: Floats
    continuation: Floats
    discount: float
    horizon: int | None


class Failure(NamedTuple):
    """Why a rule does not exist for a draw.

    `period` counts from 0, and is None when a stationary rule was sought. `size` is the
    number that gave the failure away, and `steps` the iterations that it took.
    """

    kind: Literal[
        "no_effect", "singular", "unsettled", "explosive", "ill_posed", "indeterminate", "unsolved",
        "unseen", "uninformative",
    ]  # fmt: skip
    period: int | None = None
    size: float = np.nan
    steps: int = 0


Failures = dict[int, Failure]


@dataclass(frozen=True)
class Law:
    """A system under a rule: w[t] = `transition` w[t-1] + `entry` surprise[t].

    w is z followed by what the rule remembers, which starts at zero: promises under commitment,
    and recent surprises where expectations were formed in the past. `loss` w[t-1] and
    `outputs` w[t-1] are the system's L v and Y v. All three are rows of `maps`, as `layout` says.
    `failures` are by draw.
    """

    maps: Floats
    layout: Layout
    entry: Floats
    failures: Failures

    @classmethod
    def from_maps(cls, maps: Floats, layout: Layout, failures: Failures) -> "Law":
        """The law whose `maps` are a system's, with v written in terms of z[t-1]."""
        return cls(maps, layout, np.eye(layout.states), failures)

    @property
    def transition(self) -> Floats:
        return self.maps[..., self.layout.state, :]

    @property
    def loss(self) -> Floats:
        return self.maps[..., self.layout.loss, :]

    @property
    def outputs(self) -> Floats:
        return self.maps[..., self.layout.output, :]

    def extend(self, array: Floats) -> Floats:
        """Columns in z as columns in w, with nothing remembered."""
        return np.eye(*self.entry.shape) @ array


@dataclass(frozen=True)
class Uncertainty:
    """z[0] is `start` + `start_root` ε[0], and the surprise in period t is `root`[t] ε[t].

    The ε are uncorrelated with unit variance. `start` is a column for each draw.
    """

    start: Floats
    start_root: Floats
    root: Floats

    @property
    def start_moment(self) -> Floats:
        """E z[0] z[0]'."""
        return self.start_root @ self.start_root.mT + self.start @ self.start.mT

    def differences(self, other: "Uncertainty") -> Ints:
        """The states whose start or surprises are not the same in both, in some draw."""
        start = np.c_[self.start != other.start, self.start_root != other.start_root]
        return np.flatnonzero(
            start.any(axis=(0, 2)) | (self.root != other.root).any(axis=(0, 1, 3))
        )
