"""The right side of a plain MATLAB assignment: matrices, subscripts and elementwise arithmetic."""

import contextlib
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from rexlib.arrays import Floats
from rexlib.series.formats.workbook import MOST_CELLS

STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*" """.strip()
_NUMBER = r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_TOKEN = re.compile(rf"\[[^\[\]]*\]|{_NUMBER}|[A-Za-z]\w*|\.[*/^']|\S")
_LITERAL = re.compile(rf"[+-]?(?:{_NUMBER}|NaN|nan|Inf|inf)")


def _along(function: Callable[..., Floats]) -> Callable[[Floats], Floats]:
    """MATLAB works down the columns, unless there is only one row."""
    return lambda x: function(x, axis=int(x.shape[0] == 1))


_mean = _along(lambda x, axis: x.mean(axis, keepdims=True))


def _reshape(x: Floats, rows: Floats, columns: Floats) -> Floats:
    """An empty size is whatever is left."""
    return x.reshape([int(size.item()) if size.size else -1 for size in (rows, columns)], order="F")


_FUNCTIONS: Mapping[str, Callable[..., Floats]] = {
    "abs": lambda x: np.abs(x),
    "demean": lambda x: x - _mean(x),
    "diff": _along(np.diff),
    "exp": lambda x: np.exp(x),
    "length": lambda x: np.full((1, 1), float(max(x.shape))),
    "log": lambda x: np.log(x),
    "mean": _mean,
    "reshape": _reshape,
    "size": lambda x, axis: np.full((1, 1), float({1: len(x), 2: len(x.T)}.get(axis.item(), 1))),
    "sqrt": lambda x: np.sqrt(x),
}
_CONSTANTS = {"NaN": np.nan, "nan": np.nan, "Inf": np.inf, "inf": np.inf, "pi": np.pi}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class NotPlain(Exception):
    """An expression that is not read. `name` is the unknown variable, if that is the reason."""

    def __init__(self, cause: str, name: str = "") -> None:
        self.cause, self.name = cause, name


def evaluate(text: str, variables: Mapping[str, Any]) -> Floats | list[str]:
    """A matrix, or a list for a string or a cell array of strings."""
    if re.fullmatch(rf"\{{[\s,;]*(?:(?:{STRING})[\s,;]*)*\}}'?|{STRING}", text.strip()):
        return [string[1:-1] for string in re.findall(STRING, text)]
    parser = _Parser(text, variables)
    with _plainly(parser):
        return parser.span()


def subscripts(text: str, matrix: Floats, variables: Mapping[str, Any]) -> tuple[Any, ...]:
    """The index that "(3:end, 2)" makes into a matrix."""
    parser = _Parser(text, variables)
    with _plainly(parser):
        parser.expect("(")
        return parser.index(matrix)


@contextlib.contextmanager
def _plainly(parser: "_Parser") -> Iterator[None]:
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (ValueError, FloatingPointError, OverflowError, RecursionError) as error:
        raise NotPlain(f"this cannot be computed ({error})") from None
    parser.expect("")


class _Parser:
    """Recursive descent that computes as it goes, with MATLAB's order of operations."""

    def __init__(self, text: str, variables: Mapping[str, Any]) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.variables = variables
        self.ends: list[int] = []

    def take(self, *tokens: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in tokens else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise NotPlain(
                f"'{self.tokens[-1][:20] or 'the end'}' is not part of a plain assignment"
            )

    def span(self) -> Floats:
        parts = [self.sum()]
        while len(parts) < 3 and self.take(":"):
            parts.append(self.sum())
        if len(parts) == 1:
            return parts[0]
        first, last = parts[0].item(), parts[-1].item()
        step = parts[1].item() if len(parts) == 3 else 1.0
        count = int(np.floor(np.divide(last - first, step) + 1e-10)) + 1
        _check_size(count)
        return first + step * np.arange(count)[None, :]

    def sum(self) -> Floats:
        value = self.product()
        while sign := self.take("+", "-"):
            value = _apply(sign, value, self.product())
        return value

    def product(self) -> Floats:
        value = self.signed(self.power)
        while sign := self.take("*", "/", ".*", "./"):
            value = _apply(sign, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Floats]) -> Floats:
        sign = self.take("+", "-")
        return operand() if not sign else self.signed(operand) * (-1 if sign == "-" else 1)

    def power(self) -> Floats:
        value = self.atom()
        while sign := self.take("^", ".^", "'", ".'"):
            value = value.T if sign[-1] == "'" else _apply(sign, value, self.signed(self.atom))
        return value

    def atom(self) -> Floats:
        if self.take("("):
            return self.enclosed()
        token = self.tokens[-1]
        if not re.match(r"\[.|\w|\.\d", token, re.DOTALL):
            self.expect("a value")
        self.tokens.pop()
        if token[0] == "[":
            return self.matrix(token[1:-1])
        if not token[0].isalpha():
            return np.full((1, 1), _number(token))
        if isinstance(value := self.variables.get(token), np.ndarray):
            return value[self.index(value)] if self.take("(") else value
        if token in _FUNCTIONS and self.take("("):
            return self.call(token)
        if token in _CONSTANTS or (token == "end" and self.ends):
            return np.full((1, 1), float(self.ends[-1]) if token == "end" else _CONSTANTS[token])
        raise NotPlain(f"'{token}' is not a variable or a function that is read", token)

    def call(self, name: str) -> Floats:
        arguments = [self.span()]
        while self.take(","):
            arguments.append(self.span())
        self.expect(")")
        if len(arguments) != len(inspect.signature(_FUNCTIONS[name]).parameters):
            raise NotPlain(f"'{name}' with {len(arguments)} argument(s) is not read")
        return _FUNCTIONS[name](*arguments)

    def enclosed(self) -> Floats:
        value = self.span()
        self.expect(")")
        return value

    def index(self, matrix: Floats) -> tuple[Any, ...]:
        if self.second_subscript_follows():
            rows = self.positions(matrix.shape[0], ",")
            return np.ix_(rows, self.positions(matrix.shape[1], ")"))
        as_row = matrix.shape[0] == 1 and self.tokens[-1] != ":"
        flat = self.positions(matrix.size, ")")
        return np.unravel_index(flat[None, :] if as_row else flat[:, None], matrix.shape, order="F")

    def second_subscript_follows(self) -> bool:
        depth = 0
        for token in reversed(self.tokens):
            depth += (token == "(") - (token == ")")
            if depth < 0 or (depth == 0 and token == ","):
                return token == ","
        return False

    def positions(self, size: int, closing: str) -> Any:
        self.ends.append(size)
        wanted = np.arange(1.0, size + 1) if self.take(":") else self.span().ravel()
        self.ends.pop()
        self.expect(closing)
        if not ((wanted >= 1) & (wanted <= size) & (wanted % 1 == 0)).all():
            raise NotPlain(f"a subscript is outside 1 to {size}")
        return wanted.astype(int) - 1

    def matrix(self, text: str) -> Floats:
        """Elements are parted by commas or spaces, so each must be written without spaces."""
        lines = [line for line in re.split(r"[;\n]", text) if line.strip(" \t,")]
        rows = [re.findall(r"(?:[^\s,()]|\([^()]*\))+|[()]", line) for line in lines]
        if all(_LITERAL.fullmatch(element) for row in rows for element in row):
            if len({len(row) for row in rows}) > 1:
                raise NotPlain("the rows of this matrix differ in length")
            return np.array([[_number(element) for element in row] for row in rows], ndmin=2)
        blocks = [
            [np.asarray(evaluate(each, self.variables), float) for each in row] for row in rows
        ]
        _check_size(sum(block.size for row in blocks for block in row))
        return np.block(blocks)


def _number(text: str) -> float:
    return float(text.replace("d", "e").replace("D", "e"))


def _apply(sign: str, left: Floats, right: Floats) -> Floats:
    scalars = {
        "*": 1 in (left.size, right.size),
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not scalars.get(sign, True):
        raise NotPlain(f"'{sign}' between matrices is not read")
    _check_size(int(np.prod(np.broadcast_shapes(left.shape, right.shape))))
    return np.asarray(_OPERATORS[sign[-1]](left, right))


def _check_size(count: int) -> None:
    if count > MOST_CELLS:
        raise NotPlain(f"a matrix would have over {MOST_CELLS:,} elements")
