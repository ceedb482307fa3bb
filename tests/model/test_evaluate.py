import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from rexlib.model.evaluate import evaluate, jacobian
from rexlib.model.program import Op, Program

BINARY = {
    Op.ADD: np.add, Op.SUB: np.subtract, Op.MUL: np.multiply, Op.DIV: np.divide, Op.POW: np.power,
    Op.MIN: np.minimum, Op.MAX: np.maximum,
    Op.LESS: np.less, Op.LESS_EQUAL: np.less_equal, Op.EQUAL: np.equal,
}  # fmt: skip
UNARY = {
    Op.NEG: np.negative, Op.EXP: np.exp, Op.LOG: np.log, Op.SQRT: np.sqrt, Op.CBRT: np.cbrt,
    Op.ABS: np.abs, Op.SIGN: np.sign,
    Op.ERF: special.erf, Op.NORMCDF: special.ndtr, Op.NORMINV: special.ndtri,
    Op.SIN: np.sin, Op.COS: np.cos, Op.TAN: np.tan,
    Op.ASIN: np.arcsin, Op.ACOS: np.arccos, Op.ATAN: np.arctan,
}  # fmt: skip


def single(op):
    return Program(np.array([[op, 0, int(op in BINARY)]]), np.empty(0), np.array([2]))


def expected(op, inputs):
    with np.errstate(invalid="ignore"):
        return float(BINARY[op](*inputs) if op in BINARY else UNARY[op](inputs[0]))


@pytest.mark.parametrize("op", Op)
@pytest.mark.parametrize("inputs", [(0.3, 0.8), (0.9, -1.5), (-0.4, 2.0)])
def test_each_instruction_matches_numpy_in_value_and_slope(op, inputs):
    point = np.array(inputs)
    value = expected(op, point)
    assert evaluate(single(op), point)[0] == pytest.approx(value, rel=1e-14, nan_ok=True)
    slopes = [(expected(op, point + h) - expected(op, point - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    known = np.isfinite(slopes) & np.isfinite(value)
    assert jacobian(single(op), point)[0][known] == pytest.approx(np.array(slopes)[known], abs=1e-7)


@given(st.floats(1e-200, 1, exclude_max=True))
def test_the_normal_quantile_holds_far_into_the_tails(p):
    quantile = evaluate(single(Op.NORMINV), np.array([p, 0.0]))[0]
    assert quantile == pytest.approx(special.ndtri(p), rel=1e-13, abs=1e-15)


def test_a_shared_register_gathers_its_slopes():
    code = np.array([[Op.MUL, 0, 0], [Op.MUL, 2, 1], [Op.ADD, 3, 0]])
    program = Program(code, np.array([3.0]), np.array([4, 1, 0]))
    assert evaluate(program, np.array([2.0])).tolist() == [14, 3, 2]
    assert jacobian(program, np.array([2.0]))[:, 0].tolist() == [13, 0, 1]
