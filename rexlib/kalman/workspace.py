"""One thread's copy of the hot path: its context, and calls to it from Python."""

import ctypes
import math
from functools import lru_cache

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.context import Pinned
from rexlib.compiled.density import C_SIGNATURE, Handle
from rexlib.compiled.matrix import tallied, with_margin
from rexlib.errors import InputError
from rexlib.kalman.diffuse import DIFFUSE_FILTER, diffuse_context
from rexlib.kalman.hot_path import LOG_LIKELIHOOD, Context, Exchange, Layout, Sample, Want
from rexlib.kalman.memory import Sizes, pool_size, reserve
from rexlib.kalman.noise import Changes
from rexlib.kalman.ordering import Ordering, order_variables
from rexlib.kalman.plan import plan_filter
from rexlib.kalman.scales import Regimes
from rexlib.kalman.start import WIDE_VARIANCE, FilterOptions
from rexlib.model import Model
from rexlib.model.linear import LinearModel, fill_linear_model
from rexlib.model.linearise_kernel import make_lineariser
from rexlib.model.program import Block
from rexlib.solve import Solution, solve
from rexlib.solve.discretion_kernel import DISCRETION, discretion_context, discretion_memory
from rexlib.solve.fallback import QzFallback
from rexlib.solve.linalg import plus_transpose
from rexlib.solve.scaling import UNEVEN, equilibrate


class Workspace:
    """`free` places theta among the parameters. `whole_state` filters every variable, and not
    just the lagged ones. `others` is the number of threads that already hold such a copy."""

    def __init__(
        self, model: Model, data: Floats, free: Ints, options: FilterOptions, whole_state: bool,
        others: int,
    ) -> None:  # fmt: skip
        self._model = model
        self._order = order = order_variables(model, data, whole_state)
        n, k, m = len(model.variables), len(model.shocks), len(order.lagged)
        variables, places = np.argsort(order.places), order.places
        rows = places[[*order.lagged, *order.observed]]
        nearby, units = _calibrated(model, options.radius)
        units, leading, rule = units[variables], places[order.leading], None
        if nearby is not None:
            nearby = nearby[np.ix_(variables, variables)]
            rule = nearby * units / units[:, None]
        self._fallback = QzFallback(n, k, rows[:m], leading, options.radius, rule)
        columns = np.concatenate([units[rows[:m]], np.ones(k), units[leading], units])
        columns = columns if (units != 1).any() else np.empty(0)
        sample = self._sample(data, rows, options, nearby, whole_state)
        sizes = Sizes(n, k, m, len(order.leading), sample.changes.regimes, self._unit_roots)
        discretion, size = Handle(0, 0), pool_size(sizes, ~np.isnan(data), sample.plan)
        if model.discretion:
            context = discretion_context(
                model.discretion.constraints, places, self._fallback.timing
            )
            self._discretion = Pinned(context)
            discretion = Handle(DISCRETION.address, self._discretion.address)
            size += discretion_memory(n, m, len(order.leading))
        self.context = Context(
            make_lineariser(model.programs, model.values, free),
            Layout(_places(model.programs.dynamic_entries, order, k), rows, k, columns),
            self._fallback.timing,
            sample,
            Exchange(np.zeros((n, m + k)), np.zeros((1, m)), np.zeros((m, m)), np.zeros(1, int)),
            reserve(size, n, others),
            discretion,
        )
        self._pinned = Pinned(self.context)
        self.handle = Handle(LOG_LIKELIHOOD.address, self._pinned.address)
        self._function = C_SIGNATURE(self.handle.function)
        self._theta, self.gradient = np.zeros(len(free)), np.zeros(len(free))
        self._addresses = [ctypes.c_void_p(x.ctypes.data) for x in (self._theta, self.gradient)]

    def run(self, theta: Floats, want: Want) -> float:
        self._theta[:] = theta
        value = self._function(self._pinned.address, *self._addresses, want)
        if math.isnan(value):
            raise MemoryError("the likelihood needed more working memory than was set aside")
        return value

    @property
    def multiplications(self) -> int:
        """Those of the last call's matrix products and eliminations."""
        return tallied(self.context.memory)

    def solution(self, theta: Floats) -> Solution | None:
        if self.run(theta, Want.SOLUTION) == -math.inf:
            return None
        U, lagged = self.context.exchange.U[self._order.places] + 0.0, self._order.lagged
        transition = np.zeros((len(U), len(U)))
        transition[:, lagged] = U[:, : len(lagged)]
        return Solution(self._linear_model().settled(transition), transition, U[:, len(lagged) :])

    def steady_state_gradient(self, theta: Floats, weights: Floats) -> Floats | None:
        adjoints, first = self.context.lineariser.dynamic.adjoints, len(self._model.parameters)
        adjoints[:] = 0.0
        adjoints[first : first + len(self._model.variables)] = weights
        return None if self.run(theta, Want.STEADY_STATE) == -math.inf else self.gradient.copy()

    def last_state(self) -> tuple[Floats, Floats]:
        """The mean and covariance that `Want.STATE` left, in the model's order."""
        _, mean, covariance, _ = self.context.exchange
        back = np.argsort(self._order.lagged)
        return mean[0, back], plus_transpose(covariance[np.ix_(back, back)]) / 2

    def _linear_model(self) -> LinearModel:
        model, (program, values, _) = self._model, self.context.lineariser.dynamic
        return fill_linear_model(
            model.variables,
            model.shocks,
            model.observed,
            values[len(model.parameters) : len(model.programs.setup.outputs)].copy(),
            model.programs.dynamic_entries,
            values[program.outputs],
            dict(zip(model.parameters, values[: len(model.parameters)].tolist(), strict=True)),
            model.discretion,
        )

    def _sample(
        self, data: Floats, rows: Ints, options: FilterOptions, nearby: Floats | None, whole: bool
    ) -> Sample:
        wide, m = options.start == "wide", len(rows) - data.shape[1]
        wide_start = WIDE_VARIANCE * (rows[:, None] == rows) if wide else np.empty((0, 0))
        regimes, diffuse = Regimes.of(options.scales, len(data)), Handle(0, 0)
        self._unit_roots: int | None = None
        if options.start == "diffuse":
            A = np.zeros((m, m)) if nearby is None else nearby[np.ix_(rows[:m], rows[:m])]
            context = diffuse_context(options.presample, regimes.of_quarter, A)
            self._diffuse, self._unit_roots = Pinned(context), context.guess.N.shape[1]
            diffuse = Handle(DIFFUSE_FILTER.address, self._diffuse.address)
        pattern = self._order.pattern
        plan = plan_filter(data, regimes.of_quarter, pattern, int(wide), options.presample, whole)
        offset, regressors = options.centre(data, len(data))
        changes = _changes(self._model, regimes)
        data, regressors = with_margin(data - offset), with_margin(regressors)
        return Sample(data, regressors, wide_start, diffuse, changes, plan)


@lru_cache(maxsize=4)
def _calibrated(model: Model, radius: float) -> tuple[Floats | None, Floats]:
    """The transition at the calibration, if there is one, and the units to solve the model in.

    Those are ones unless they are very unequal. Discretion's feedback needs the model's own.
    """
    units, everything = np.ones(len(model.variables)), np.arange(len(model.variables))
    try:
        linear = model.linearise()
        blocks = linear.current, linear.lead, linear.lag
        if not model.discretion and all(np.isfinite(block).all() for block in blocks):
            found = equilibrate(*blocks, everything, everything)[1]
            units = found if found.max() > UNEVEN * found.min() else units
        return solve(linear, radius).transition, units
    except InputError:
        return None, units


def _places(entries: Ints, order: Ordering, k: int) -> Ints:
    """Where each entry goes among the coefficients that hot_path.py describes."""
    n, m, f, p = map(len, order[:4])
    corners = np.zeros((len(Block), 2), dtype=np.int64)
    corners[[Block.IMPACT, Block.LEAD, Block.CURRENT], 1] = m, m + k, m + k + f
    corners[[Block.SHOCK_COVARIANCE, Block.MEASUREMENT_COVARIANCE], 0] = n, n + k
    corners[[Block.MEAN, Block.TREND], 0] = n + k + p, n + k + p + 1
    blocks, places = entries[:, 0], entries[:, 1:].copy()
    kept = {Block.LAG: order.lagged, Block.LEAD: order.leading}
    for block, variables in (kept | {Block.CURRENT: np.argsort(order.places)}).items():
        columns = np.zeros(n, dtype=np.int64)
        columns[variables] = np.arange(len(variables))
        places[blocks == block, 1] = columns[places[blocks == block, 1]]
    return places + corners[blocks]


def _changes(model: Model, regimes: Regimes) -> Changes:
    table, sizes = [], []
    for regime, changes in enumerate(regimes.changes):
        for shock, _, size, absolute in changes:
            parameter = model.parameters.index(size) if isinstance(size, str) else -1
            table.append((regime, model.shocks.index(shock), parameter, absolute))
            sizes.append(0.0 if isinstance(size, str) else size)
    return Changes(
        len(regimes.changes), np.array(table, np.int64).reshape(-1, 4), np.array(sizes, float)
    )
