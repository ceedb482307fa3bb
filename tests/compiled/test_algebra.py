"""Pool matrices against NumPy, at sizes on both sides of every tile and register boundary."""

import re

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding
from numpy.testing import assert_allclose

from rexlib.compiled.algebra import add_product, add_symmetric, dot, from_array, recur, to_array
from rexlib.compiled.elimination import invert_covariance, is_covariance, pseudo_inverse, solve
from rexlib.compiled.kernel import WITHIN_CALLERS, inner
from rexlib.compiled.matrix import empty, make_pool, mark, open_pool, release, tallied

sizes = st.integers(1, 27)
large = st.sampled_from([1, 3, 31, 32, 33, 64, 127, 128, 129, 131, 192, 259])
"""Around the depths at which zeros are sought and blocks begin, and the rows that get a gap."""
seeds = st.integers(0, 2**32 - 1)


def dirty_pool(size=200_000):
    """No result may depend on what the padding holds."""
    return np.full_like(make_pool(size), np.nan)


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **WITHIN_CALLERS)
def out(X):
    array = np.empty(X.shape)
    to_array(X, array)
    return array


def formulas(A, B, C):
    """Runs on NumPy arrays as it stands, and on pool matrices when compiled."""
    D = C + A @ B
    same = D
    same -= 0.5 * (B.T @ A.T).T.copy()
    D[1:, 2:] += C[1:, 2:]
    D[:1, :1] = (C - D)[:1, :1]
    return D


compiled_formulas = inner(formulas)


@numba.njit
def arithmetic(memory, A, B, C):
    pool = open_pool(memory)
    c = from_array(pool, C)
    D = compiled_formulas(from_array(pool, A), from_array(pool, B), c)
    return out(D), dot(D[:, 1:], c[:, 1:])


@numba.njit
def accumulated(memory, A, B, C, S):
    pool = open_pool(memory)
    a, b = from_array(pool, A), from_array(pool, B)
    c, s = from_array(pool, C), from_array(pool, S)
    add_product(c[1:, 1 : b.shape[1] + 1], -2.0, a, b)
    add_symmetric(s, 0.5, b.T, b)
    return out(c), out(s)


@numba.njit
def recurrence(memory, X, M, backwards):
    pool = open_pool(memory)
    rows = from_array(pool, X)
    recur(rows, from_array(pool, M), backwards)
    return out(rows)


@numba.njit
def systems(memory, A, B):
    pool = open_pool(memory)
    a = from_array(pool, A)
    X, least, log_determinant = solve(a, from_array(pool, B))
    return out(X), least, log_determinant, out(pseudo_inverse(a)[0])


@numba.njit
def covariances(memory, S):
    s = from_array(open_pool(memory), S)
    inverse, least, log_determinant = invert_covariance(s)
    return out(inverse), least, log_determinant, is_covariance(s)


@numba.njit
def allocate(memory, times, give_back):
    pool = open_pool(memory)
    for _ in range(times):
        marked = mark(pool)
        empty(pool, 10, 10)
        if give_back:
            release(pool, marked)
    return times


@given(sizes, st.integers(0, 27), st.integers(2, 27), seeds)
def test_operators_match_numpy(rows, depth, columns, seed):
    rng = np.random.default_rng(seed)
    A, B, C = (rng.normal(size=s) for s in [(rows, depth), (depth, columns), (rows, columns)])
    D, product = arithmetic(dirty_pool(), A, B, C)
    expected = formulas(A, B, C)
    assert_allclose(D, expected, atol=1e-13)
    assert product == pytest.approx(np.sum(expected[:, 1:] * C[:, 1:]), abs=1e-11)


def banded(rng, rows, columns):
    """Zeros at the ends of rows and columns, and whole rows of them, as in a transition."""
    i, j = np.ogrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    inside = (abs(i - j) < rng.uniform(0, 1.5)) & (abs(i - rng.random()) > rng.uniform(-0.2, 0.2))
    return rng.normal(size=(rows, columns)) * inside


@given(large, large, large, seeds)
def test_large_products_with_zeros_match_numpy(rows, depth, columns, seed):
    rng = np.random.default_rng(seed)
    A, B = banded(rng, rows, depth), banded(rng, depth, columns)
    C, S = rng.normal(size=(rows + 1, columns + 3)), np.eye(columns) + 1
    added, square = accumulated(dirty_pool(500_000), A, B, C, S)
    assert_allclose(added, C - 2 * np.pad(A @ B, [(1, 0), (1, 2)]), atol=1e-12)
    assert_allclose(square, S + 0.5 * B.T @ B, atol=1e-12)
    if columns > 1:
        C = C[1:, 3:].copy()
        assert_allclose(arithmetic(dirty_pool(10**6), A, B, C)[0], formulas(A, B, C), atol=1e-12)


def test_the_tally_counts_multiplications_and_not_the_zeros_skipped():
    memory, C = dirty_pool(), np.ones((96, 96))
    arithmetic(memory, C, C, C)
    assert tallied(memory) == 2 * 96**3
    arithmetic(memory, np.eye(96), C, C)
    assert tallied(memory) < 96**3 / 2


@pytest.mark.parametrize(("size", "columns"), [(61, 67), (128, 64), (131, 2)])
def test_large_eliminations_match_lapack(size, columns):
    rng = np.random.default_rng(size)
    A, B = rng.permutation(banded(rng, size, size) + 9 * np.eye(size)), banded(rng, size, columns)
    X, _, log_determinant, _ = systems(dirty_pool(500_000), A, B)
    assert_allclose(X, np.linalg.solve(A, B), atol=1e-10)
    assert log_determinant == pytest.approx(np.linalg.slogdet(A)[1])


@given(sizes, sizes, st.booleans(), seeds)
def test_recurrence_matches_a_loop(rows, size, backwards, seed):
    rng = np.random.default_rng(seed)
    X, M = rng.normal(size=(rows, size)), rng.normal(size=(size, size)) / size
    expected = X.copy()
    ordered = expected[::-1] if backwards else expected
    for t in range(rows - 1):
        ordered[t + 1] += ordered[t] @ M
    assert_allclose(recurrence(dirty_pool(), X, M, backwards), expected, rtol=1e-11, atol=1e-12)


@given(sizes, sizes, seeds)
def test_elimination_matches_lapack(size, columns, seed):
    rng = np.random.default_rng(seed)
    sparse = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.3)
    A, B = rng.permutation(sparse + 6 * np.eye(size)), rng.normal(size=(size, columns))
    X, least, log_determinant, inverse = systems(dirty_pool(), A, B)
    assert least > 0
    assert_allclose(X, np.linalg.solve(A, B), atol=1e-11)
    assert_allclose(inverse, np.linalg.inv(A), atol=1e-11)
    assert log_determinant == pytest.approx(np.linalg.slogdet(A)[1])


def test_a_singular_matrix_has_no_pivot_and_a_generalised_inverse():
    A = np.array([[1.0, -1.0, 0.0], [0.0, 0.0, 0.0], [0.5, 0.0, 1.0]])
    _, least, _, inverse = systems(dirty_pool(), A, np.eye(3))
    assert least == 0
    assert_allclose(inverse, np.linalg.pinv(A), atol=1e-14)


@given(sizes, st.integers(1, 4), seeds)
def test_the_generalised_inverse_is_that_of_the_singular_values(size, lacking, seed):
    rng, rank = np.random.default_rng(seed), max(size - lacking, 0)
    left, right = (np.linalg.qr(rng.normal(size=(size, size))).Q[:, :rank] for _ in range(2))
    values = 10 ** rng.uniform(-3, 0, rank)
    inverse = systems(dirty_pool(), left * values @ right.T, np.eye(size))[3]
    assert_allclose(inverse, right / values @ left.T, atol=1e-8)


def test_a_determinant_too_large_for_a_float_has_a_logarithm():
    log_determinant = systems(dirty_pool(), 1e40 * np.eye(12), np.eye(12))[2]
    assert log_determinant == pytest.approx(480 * np.log(10))


@given(st.integers(1, 10), seeds)
def test_covariances_invert_in_any_units(size, seed):
    rng = np.random.default_rng(seed)
    root, units = rng.normal(size=(size, 2 * size + 2)), 10 ** rng.uniform(-8, 8, size)
    plain = root @ root.T
    inverse, least, log_determinant, valid = covariances(
        dirty_pool(), plain * np.outer(units, units)
    )
    assert valid
    assert 1e-3 < least <= 1 + 1e-12
    assert_allclose(inverse * np.outer(units, units), np.linalg.inv(plain), atol=1e-10)
    assert log_determinant == pytest.approx(np.linalg.slogdet(plain)[1] + 2 * np.log(units).sum())


@pytest.mark.parametrize(
    ("matrix", "valid"),
    [
        ([[1, 1], [1, 1]], True),
        ([[0, 0], [0, 4]], True),
        ([[1, 0], [0, -1e-9]], False),
        ([[1, 0.5], [0.5, 0]], False),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], False),
    ],
)
def test_only_semidefinite_matrices_are_covariances(matrix, valid):
    assert covariances(dirty_pool(), np.array(matrix, dtype=float))[3] == valid


def test_a_full_pool_raises_and_a_released_one_does_not():
    assert allocate(make_pool(1000), 100, True) == 100
    with pytest.raises(MemoryError):
        allocate(make_pool(1000), 100, False)


@pytest.mark.parametrize("triple", ["arm64-apple-darwin", "x86_64-pc-windows-msvc"])
def test_the_vector_code_compiles_for_other_systems(triple):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    covariances(dirty_pool(), np.eye(2))
    code = covariances.inspect_llvm(covariances.signatures[0])
    # LLVM has already fitted Numba's reference counts to this processor. They become plain calls.
    code = re.sub(r"(?m)^declare .*@llvm.x86.atomic.*", lambda m: m[0].replace("immarg", ""), code)
    code = code.replace("@llvm.x86.atomic", "@atomic")
    assert "llvm.fmuladd.v" in code and "llvm.x86" not in code
    module = binding.parse_assembly(re.sub(r"(?m)^target .*", "", code))
    module.triple = triple
    machine = binding.Target.from_triple(triple).create_target_machine(opt=1)
    assert ("fmla" if triple.startswith("arm") else "mulpd") in machine.emit_assembly(module)
