"""The bounded variables as people foresee them, in each quarter of a forecast."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats
from rexlib.scenarios.origin import Origin
from rexlib.scenarios.regime import Regime


class Outlook(NamedTuple):
    """The distances from the bounds, from one quarter to the end of the reach, by draw.

    They are the row `room + z' from_rest`, plus `M y`, where y holds the wedges of w, and z the
    rest of it. M may have further rows and columns.
    """

    room: Floats
    from_rest: Floats
    M: Floats


@dataclass(frozen=True)
class Foresight:
    """Each quarter's `Outlook` under a regime with bounds, worked out when first asked for."""

    origin: Origin
    regime: Regime
    _responses: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    def at(self, quarter: int) -> Outlook:
        regime, place = self.regime, min(quarter, len(self._slopes) - 1)
        if place not in self._responses:
            slopes = self._slopes[place]
            columns = slopes[:, regime.wedges][:, : slopes.shape[-1]]
            self._responses[place] = slopes[:, regime.rest], np.ascontiguousarray(columns).mT
        from_rest, M = self._responses[place]
        room = self._room[:, None, quarter * len(regime.news.bounds) :]
        return Outlook(room, from_rest[..., : room.shape[-1]], M)

    @cached_property
    def _slopes(self) -> list[Floats]:
        """For each quarter t, the distances' derivatives in w[t], by [draw, entry, distance].

        Under a regime that never changes, the first quarter's serve for all.
        """
        regime, news = self.regime, self.regime.news
        places = [self.origin.place(bound.variable) for bound in news.bounds]
        signs = np.array([bound.sign for bound in news.bounds])
        found = [signs * regime.at(news.reach - 1)[1][:, places].mT]
        if len(regime.transition) == 1:
            for _ in range(news.reach - 1):
                found.append(regime.backward(found[-1], 0))
            return [np.concatenate(found, axis=-1)]
        for t in reversed(range(news.reach - 1)):
            now = signs * regime.at(t)[1][:, places].mT
            found.append(np.concatenate([now, regime.backward(found[-1], t)], axis=-1))
        return found[::-1]

    @cached_property
    def _room(self) -> Floats:
        """Each bound's distance from the path with no shocks, by [draw, entry]."""
        news = self.regime.news
        centre = self.origin.centre(news.reach)[:, 1:]
        room = [
            b.sign * (centre[..., self.origin.place(b.variable)] - b.level) for b in news.bounds
        ]
        return np.stack(room, axis=-1).reshape(len(centre), -1)
