"""Parameters to log likelihood, and back to its gradient, as one C function.

The dynamic program's outputs are laid out on one matrix of coefficients:

    n rows   G = [G2 | G3 | G1 | G0], as in solve/quadratic.py, each row scaled to entries near 1
    k rows   the shocks' covariance
    p rows   the measurement errors' covariance
    2 rows   the observables' means and trends

Where the variables' units are very unequal, G's columns are scaled too. The other letters are those
of system.py.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numba
import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.algebra import add_product, dot, from_array, take_rows, to_array, zeros
from rexlib.compiled.context import loader
from rexlib.compiled.density import SIGNATURE, Handle, call
from rexlib.compiled.elimination import is_covariance
from rexlib.compiled.kernel import CFunction, inner
from rexlib.compiled.matrix import Matrix, borrow, mark, open_pool, release
from rexlib.compiled.records import save
from rexlib.kalman.filter import pull_back_filter, run_filter
from rexlib.kalman.noise import Changes, form_noise, pull_back_noise
from rexlib.kalman.ordinary import pull_back_ordinary, run_ordinary
from rexlib.kalman.plan import Plan
from rexlib.kalman.reduction import stationary_covariance
from rexlib.kalman.system import DiffuseCall, Pattern, Systems, blank_state, blank_system
from rexlib.model.evaluate import clear
from rexlib.model.linearise_kernel import (
    Lineariser,
    linearise,
    make_lineariser,
    pull_back_linearisation,
)
from rexlib.model.program import ModelPrograms, Program
from rexlib.solve.discretion_call import DiscretionCall, call_discretion, solve_discretion
from rexlib.solve.quadratic import Timing, pull_back_solution, solve_model


class Want(IntEnum):
    """What a call is for. SOLUTION stops before the filter, and it and STATE fill `Exchange`.

    STEADY_STATE stops there, and takes the dynamic program's adjoints as given back to theta.
    """

    VALUE = 0
    GRADIENT = 1
    SOLUTION = 2
    STATE = 3
    STEADY_STATE = 4


class Layout(NamedTuple):
    """`places` has each output's place among the coefficients. `rows` are the variables s, y.

    `units` has the power of two that each column of G is multiplied by, or is empty.
    """

    places: Ints
    rows: Ints
    shocks: int
    units: Floats


class Sample(NamedTuple):
    """The data, and the two `regressors` that multiply the means and the trends, with margins.

    Where the start is wide, `wide_start` is the covariance of (s, y) in the first quarter, and
    otherwise it is empty. Where the start is diffuse, `diffuse` is the function of diffuse.py, and
    otherwise it is zeros.
    """

    data: Floats
    regressors: Floats
    wide_start: Floats
    diffuse: Handle
    changes: Changes
    plan: Plan


class Exchange(NamedTuple):
    """Where Python reads the solution U and the last state.

    `fixed_gain` holds the number of quarters that the fixed-gain filter took in the last call.
    """

    U: Floats
    a: Floats
    P: Floats
    fixed_gain: Ints


class Context(NamedTuple):
    """One thread's model, data and memory. `discretion` is zeros unless a planner acts under it."""

    lineariser: Lineariser
    layout: Layout
    timing: Timing
    sample: Sample
    exchange: Exchange
    memory: Floats
    discretion: Handle


class _Coefficients(NamedTuple):
    whole: Matrix
    G: Matrix
    shocks: Matrix
    errors: Matrix
    means: Matrix


@inner
def _blank_coefficients(pool: Matrix, n: int, width: int, k: int, p: int) -> _Coefficients:
    whole = zeros(pool, n + k + p + 2, width)
    return _Coefficients(
        whole,
        whole[:n, :],
        whole[n : n + k, :k],
        whole[n + k : n + k + p, :p],
        whole[n + k + p :, :p],
    )


@inner
def _unit(layout: Layout, n: int, row: int, column: int) -> float:
    return layout.units[column] if len(layout.units) and row < n else 1.0


@inner
def _convert(U: Matrix, units: Floats, back: bool) -> None:
    """Take U from the units of G's columns to the model's own, or `back`."""
    n, width = U.shape
    for i in range(n if len(units) else 0):
        for j in range(width):
            ratio = units[len(units) - n + i] / units[j]
            U[i, j] = U[i, j] / ratio if back else U[i, j] * ratio


@inner
def _fill(
    coefficients: _Coefficients, layout: Layout, m: int, outputs: Ints, values: Floats
) -> Matrix:
    """Lay the outputs out. Returns the factor that each row was scaled by.

    The shocks' columns have no say in that, since no pivot is taken from them.
    """
    whole, n, places = coefficients.whole, coefficients.G.shape[0], layout.places
    scale = zeros(whole, 1, whole.shape[0])
    for i in range(len(places)):
        row, column = places[i, 0], places[i, 1]
        whole[row, column] = values[outputs[i]] * _unit(layout, n, row, column)
        if not m <= column < m + layout.shocks:
            scale[0, row] = max(scale[0, row], abs(whole[row, column]))
    for row in range(whole.shape[0]):
        scale[0, row] = 1.0 / scale[0, row] if row < n else 1.0
    for i in range(len(places)):
        whole[places[i, 0], places[i, 1]] *= scale[0, places[i, 0]]
    return scale


@inner
def _call_diffuse(diffuse: Handle, arguments: DiffuseCall, backwards: int, keep: int) -> float:
    value = call(diffuse.function, diffuse.context, save(arguments.y, arguments), backwards, keep)
    if math.isnan(value):
        raise MemoryError("the pool of matrices is full")
    return value


@inner
def _score(
    systems: Systems, sources: Matrix, lags: Matrix, errors: Matrix, y: Matrix,
    sample: Sample, exchange: Exchange, want: int,
) -> tuple[float, Systems, Matrix, Matrix]:  # fmt: skip
    """The log likelihood and, for a gradient, the adjoints of the systems and of y.

    With a wide start the first quarter is a system of its own, with no past. The last result is
    the adjoint of that quarter's measurement errors.
    """
    (q, m), p = systems.Z.shape, y.shape[1]
    plan, keep, wide = sample.plan, want == Want.GRADIENT, len(sample.wide_start)
    state, initial = blank_state(y, m), blank_system(y, m, q if wide else 0)
    A, quarters, record = systems.Z[:m, :], zeros(y, 1, 1), y
    # The adjoints come first, so that the filters' records can be given back.
    size = int(keep)
    dstate, dy, derrors = blank_state(y, size * m), zeros(y, size * y.shape[0], p), zeros(y, p, p)
    dsystems = Systems(zeros(y, size * q, m), zeros(y, size * systems.Sigmas.shape[0], q))
    first, begin, marked = 0.0, 0, mark(y)
    if wide:
        initial.Sigma[:, :] = from_array(y, sample.wide_start)
        initial.Sigma[m:, m:] += errors
        first, record = run_ordinary(
            initial, y[:1, :], plan.pattern.readings, plan.scored, state, keep
        )
    elif sample.diffuse.function:
        arguments = DiffuseCall(systems, lags, y, state, quarters, systems, y)
        first, begin = _call_diffuse(sample.diffuse, arguments, 0, int(keep)), int(quarters[0, 0])
    else:
        record = stationary_covariance(A, systems.Sigmas[:m, :m], False)
        state.P[:, :] = record
    if not first > -math.inf:
        return first, systems, y, y
    rest, exchange.fixed_gain[0], last = run_filter(systems, sources, y, plan, begin, state, keep)
    if want == Want.STATE:
        to_array(state.a, exchange.a)
        to_array(state.P, exchange.P)
    if not keep or not rest > -math.inf:
        return first + rest, systems, y, y

    pull_back_filter(systems, y, plan, last, dstate, dsystems, dy)
    if wide:
        dinitial = blank_system(y, m, q)
        pull_back_ordinary(
            initial.Z, y[:1, :], plan.pattern, plan.scored, record, dstate, dinitial, dy
        )
        derrors[:, :] = dinitial.Sigma[m:, m:]
    elif sample.diffuse.function:
        arguments = DiffuseCall(systems, lags, y, dstate, quarters, dsystems, dy)
        _call_diffuse(sample.diffuse, arguments, 1, 1)
    else:
        dstart = stationary_covariance(A, dstate.P, True)
        dsystems.Sigmas[:m, :m] += dstart
        add_product(dsystems.Z[:m, :], 2.0, dstart, A @ record)
    release(y, marked)
    return first + rest, dsystems, dy, derrors


@inner
def _log_likelihood(context: Context, theta: Floats, gradient: Floats, want: int) -> float:
    lineariser, layout, timing, sample, exchange, memory, discretion = context
    places, rows, k, units = layout
    pool = open_pool(memory)
    found, steps = linearise(lineariser, theta, pool)
    if not found:
        return -math.inf
    if want == Want.STEADY_STATE:
        pull_back_linearisation(lineariser, gradient, steps)
        return 0.0
    marked = mark(pool)
    n, m, q = lineariser.size, len(timing.lagged), len(rows)
    width, dynamic = m + k + len(timing.leading) + n, lineariser.dynamic
    coefficients = _blank_coefficients(pool, n, width, k, q - m)
    scale = _fill(coefficients, layout, m, dynamic.program.outputs, dynamic.values)
    whole, G, shocks, errors, means = coefficients
    if not dot(whole, whole) < math.inf:
        return -math.inf
    if not (is_covariance(shocks) and is_covariance(errors)):
        return -math.inf

    if discretion.function:
        unique, U, X = solve_discretion(discretion, G, scale, timing)
    else:
        unique, U, X = solve_model(G, timing)
    if not unique:
        return -math.inf
    _convert(U, units, False)
    if want == Want.SOLUTION:
        to_array(U, exchange.U)
        return 0.0

    seen = take_rows(U, rows)
    Z, R = seen[:, :m], seen[:, m:]
    Sigmas, sources = form_noise(R, shocks, errors, sample.changes, dynamic.values)
    regressors, y = borrow(pool, sample.regressors), borrow(pool, sample.data).copy()
    add_product(y, -1.0, regressors, means)
    value, (dZ, dSigmas), dy, derrors = _score(
        Systems(Z, Sigmas), sources, U[:, :m], errors, y, sample, exchange, want
    )
    if not -math.inf < value < math.inf:
        return -math.inf
    if want != Want.GRADIENT:
        return value

    dcoefficients = _blank_coefficients(pool, n, width, k, q - m)
    add_product(dcoefficients.means, -1.0, regressors.T, dy)
    dcoefficients.errors[:, :] = derrors
    dU, dR = zeros(pool, n, m + k), zeros(pool, q, k)
    clear(dynamic.adjoints)
    pull_back_noise(
        R, shocks, sample.changes, dynamic.values, dSigmas,
        dR, dcoefficients.shocks, dcoefficients.errors, dynamic.adjoints,
    )  # fmt: skip
    for i in range(q):
        row = dU[rows[i] : rows[i] + 1, :]
        row[:, :m] += dZ[i : i + 1, :]
        row[:, m:] += dR[i : i + 1, :]
    _convert(U, units, True)
    _convert(dU, units, False)
    if not discretion.function:
        pull_back_solution(G, timing, U, X, dU, dcoefficients.G)
    elif not call_discretion(discretion, DiscretionCall(G, scale, U, X, dU, dcoefficients.G), 1):
        return -math.inf
    for i in range(len(places)):
        line, column = places[i, 0], places[i, 1]
        factor = scale[0, line] * _unit(layout, n, line, column)
        dynamic.adjoints[dynamic.program.outputs[i]] += dcoefficients.whole[line, column] * factor
    release(pool, marked)
    pull_back_linearisation(lineariser, gradient, steps)
    return value


def _example() -> Context:
    ints, table, floats, grid = (
        np.empty(0, np.int64), np.empty((0, 0), np.int64), np.empty(0), np.empty((0, 0)),
    )  # fmt: skip
    program = Program(table, floats, ints)
    programs = ModelPrograms(program, True, program, table, program, table)
    return Context(
        make_lineariser(programs, floats, ints),
        Layout(table, ints, 0, floats),
        Timing(ints, ints, 1.0, grid, 0),
        Sample(
            grid,
            grid,
            grid,
            Handle(0, 0),
            Changes(0, table, floats),
            Plan(0, ints, table, 0, ints, Pattern(ints, table)),
        ),
        Exchange(grid, grid, grid, ints),
        floats,
        Handle(0, 0),
    )


_load = loader(_example())


def _entry(address: Any, theta: Any, gradient: Any, want: int) -> float:
    """NaN, which no likelihood gives, says that the pool was too small."""
    context = _load(address)
    count = len(context.lineariser.free)
    try:
        return _log_likelihood(
            context, numba.carray(theta, count), numba.carray(gradient, count), want
        )
    except Exception:
        return math.nan


LOG_LIKELIHOOD = CFunction(_entry, SIGNATURE)
