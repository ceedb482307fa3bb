"""Arithmetic that a user writes in a study file, parsed and evaluated without Python's eval.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed)*
    signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
    atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"

A name is a word in any alphabet, or any text between backticks or quotes.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rexlib.errors import InputError, suggest

MOST_TOKENS = 500
MOST_NESTING = 50

OPERATORS: Mapping[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
}

ELEMENTARY: Mapping[str, Callable[..., Any]] = {
    "abs": lambda x: np.abs(x),
    "cos": lambda x: np.cos(x),
    "exp": lambda x: np.exp(x),
    "log": lambda x: np.log(x),
    "max": lambda x, y: np.maximum(x, y),
    "min": lambda x, y: np.minimum(x, y),
    "sin": lambda x: np.sin(x),
    "sqrt": lambda x: np.sqrt(x),
}

_TOKEN = re.compile(
    r"""(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)
      | (?P<word>[^\W\d]\w*)
      | (?P<quoted>`[^`]+`|"[^"]+"|'[^']+'|“[^”]+”|‘[^’]+’)
      | (?P<sign>\*\*|[-+*/^(),−×])
      | (?P<stray>\S)""",
    re.VERBOSE,
)
_SAME_SIGN = {"**": "^", "−": "-", "×": "*"}
_QUOTE_NAMES = "Put a name that has spaces or signs between backticks, as in `Real GDP`."


@dataclass(frozen=True)
class Node:
    """A part of a formula, and the columns of the text that it spans."""

    kind: Literal["number", "name", "call", "operator"]
    word: str
    start: int
    stop: int
    arguments: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all those under it, in the order in which they are written."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()


@dataclass(frozen=True)
class Formula:
    """A parsed formula. `where` is the key that it came from, for messages."""

    text: str
    root: Node
    where: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """The names that it reads, functions aside."""
        return tuple(dict.fromkeys(node.word for node in self.root.walk() if node.kind == "name"))

    def error(self, node: Node, cause: str, mend: str = "") -> InputError:
        """An error with carets under one part of the formula."""
        return _error(self.text, self.where, node.start, node.stop, cause, mend)

    def check_calls(self, functions: Mapping[str, Callable[..., Any]]) -> None:
        """Refuse unknown functions and wrong numbers of arguments."""
        for node in self.root.walk():
            if node.kind != "call":
                continue
            if node.word not in functions:
                mend = suggest(node.word, sorted(functions), most=30)
                raise self.error(node, f"there is no function '{node.word}'", mend)
            signature = inspect.signature(functions[node.word])
            try:
                signature.bind(*node.arguments)
            except TypeError:
                cause = f"{node.word} cannot take {len(node.arguments)} argument(s)"
                raise self.error(node, cause, f"Write {_usage(node.word, signature)}.") from None

    def evaluate(
        self, names: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]] = ELEMENTARY
    ) -> Any:
        """Its value, for names that stand for numbers or arrays. A result must be finite."""
        self.check_calls(functions)

        def value(node: Node) -> Any:
            if node.kind == "number":
                result = float(node.word)
            elif node.kind != "name":
                function = (functions if node.kind == "call" else OPERATORS)[node.word]
                result = function(*map(value, node.arguments))
            elif node.word in names:
                return np.asarray(names[node.word], dtype=float)[()]
            else:
                raise self.error(node, f"'{node.word}' is unknown", suggest(node.word, names))
            if not np.isfinite(result).all():
                mend = "Look for a division by zero, an overflow, or a log or root of a negative."
                raise self.error(node, "this is not a finite number", mend)
            return result

        with np.errstate(all="ignore"):
            return value(self.root)


def parse(text: str, *, where: str = "") -> Formula:
    """Parse a formula, or raise an InputError with a caret under the fault."""
    text = re.sub(r"\s", " ", unicodedata.normalize("NFC", text))
    return Formula(text, _Parser(text, where).whole(), where)


def _usage(name: str, signature: inspect.Signature) -> str:
    parameters = signature.parameters.values()
    required = ", ".join(p.name for p in parameters if p.default is p.empty)
    optional = "".join(f"[, {p.name}]" for p in parameters if p.default is not p.empty)
    return f"{name}({required}{optional})"


def _error(text: str, where: str, start: int, stop: int, cause: str, mend: str) -> InputError:
    first = max(0, start - 60)
    shown = text[first : first + 160]
    carets = "^" * max(1, min(stop, first + 160) - start)
    excerpt = f"    {shown}\n    {' ' * (start - first)}{carets}"
    return InputError(cause, where=where, mend=mend, excerpt=excerpt)


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int
    stop: int


class _Parser:
    """Recursive descent, one method for each rule of the grammar."""

    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self.tokens = [
            _Token(str(found.lastgroup), _SAME_SIGN.get(found[0], found[0]), *found.span())
            for found in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.position = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> _Token | None:
        """Consume the next token if it is one of these signs."""
        if self.next.text not in signs:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def fail(self, cause: str, mend: str) -> InputError:
        return _error(self.text, self.where, self.next.start, self.next.stop, cause, mend)

    def unexpected(self, wanted: str) -> InputError:
        if self.next.kind == "end":
            return self.fail(f"the formula ends where {wanted} should follow", "Complete it.")
        mend = f"The signs are + - * / ^, and decimals take a point. {_QUOTE_NAMES}"
        return self.fail(f"expected {wanted}, not '{self.next.text}'", mend)

    def whole(self) -> Node:
        if len(self.tokens) > MOST_TOKENS:
            raise self.fail(f"the formula has more than {MOST_TOKENS} parts", "Shorten it.")
        root = self.sum()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return root

    def chain(self, operand: Callable[[], Node], *signs: str) -> Node:
        left = operand()
        while sign := self.take(*signs):
            right = operand()
            left = Node("operator", sign.text, left.start, right.stop, (left, right))
        return left

    def sum(self) -> Node:
        return self.chain(self.product, "+", "-")

    def product(self) -> Node:
        return self.chain(self.signed, "*", "/")

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise self.fail(f"the formula nests more than {MOST_NESTING} deep", "Simplify it.")
        if sign := self.take("+", "-"):
            node = self.signed()
            if sign.text == "-":
                node = Node("operator", "negate", sign.start, node.stop, (node,))
        else:
            node = self.atom()
            if self.take("^"):
                exponent = self.signed()
                node = Node("operator", "^", node.start, exponent.stop, (node, exponent))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if self.take("("):
            inner = self.sum()
            return Node(inner.kind, inner.word, token.start, self.close(), inner.arguments)
        if token.kind not in ("number", "word", "quoted"):
            raise self.unexpected("a number or a name")
        self.position += 1
        if token.kind == "number":
            return Node("number", token.text, token.start, token.stop)
        if token.kind == "quoted":
            return Node("name", token.text[1:-1], token.start, token.stop)
        if not self.take("("):
            return Node("name", token.text, token.start, token.stop)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        return Node("call", token.text, token.start, self.close(), tuple(arguments))

    def close(self) -> int:
        if closing := self.take(")"):
            return closing.stop
        raise self.unexpected("')'")
