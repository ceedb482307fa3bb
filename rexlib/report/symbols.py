"""Greek letters, subscripts and emphasis inside ordinary strings.

Styles are marked by Unicode's noncharacters, which are reserved for a program's internal use.
Pages can therefore put symbols in f-strings, and nothing that a user types is ever markup.
"""

import re
import unicodedata
from collections.abc import Iterator

_SUB, _SUPER, _STRONG, _END = "\ufdd0", "\ufdd1", "\ufdd2", "\ufdd3"
_STYLES = {_SUB: "sub", _SUPER: "super", _STRONG: "strong"}
_MARKERS = re.compile(f"([{_SUB}-{_END}])")
_LONG_WORD = re.compile(rf"[^-\s{_SUB}-{_END}]{{21,}}")
_WORD_PART = re.compile(r"[^_/]{1,12}[_/]?|[_/]")

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = _SMALL | {name.capitalize(): letter.upper() for name, letter in _SMALL.items()}
_COMMANDS = (
    GREEK
    | {f"var{name}": letter for name, letter in GREEK.items()}
    | {"ell": "ℓ", "infty": "∞", "star": "*", "ast": "*", "prime": "′", "cdot": "·"}
    | {"times": "×", "partial": "∂", "nabla": "∇", ",": " ", ";": " ", "!": "", "quad": " "}
)
_ACCENTS = {
    "hat": "\u0302",
    "widehat": "\u0302",
    "tilde": "\u0303",
    "widetilde": "\u0303",
    "bar": "\u0304",
    "overline": "\u0304",
    "dot": "\u0307",
    "check": "\u030c",
}
_DECORATION = re.compile(
    r"math[a-z]+|text[a-z]*|left|right|boldsymbol|operatorname|bm|bf|rm|it|cal"
)
_TOKEN = re.compile(r"\\[A-Za-z]+\s*|\\.|.", re.DOTALL)
_RAISED = ("*", "′")  # above the line already, and specks if made smaller
_LONGEST_TEX = 200


def subscript(text: str) -> str:
    """`text`, set below the line."""
    return f"{_SUB}{text}{_END}"


def superscript(text: str) -> str:
    """`text`, set above the line."""
    return f"{_SUPER}{text}{_END}"


def strong(text: str) -> str:
    """`text`, in bold."""
    return f"{_STRONG}{text}{_END}"


def breakable(text: str) -> str:
    """`text` with places to break any word that is too long for a column or a panel."""
    return _LONG_WORD.sub(lambda word: "\u200b".join(_WORD_PART.findall(word[0])), text)


def runs(text: str) -> list[tuple[str, tuple[str, ...]]]:
    """The pieces of `text`, each with the styles that apply to it, outermost first."""
    pieces: list[tuple[str, tuple[str, ...]]] = []
    styles: tuple[str, ...] = ()
    for piece in _MARKERS.split(breakable(text)):
        if piece in _STYLES:
            styles += (_STYLES[piece],)
        elif piece == _END:
            styles = styles[:-1]
        elif piece:
            pieces.append((piece, styles))
    return pieces


def plain(text: str) -> str:
    """`text` for a terminal: a subscript follows `_`, and a superscript `^`."""
    return _MARKERS.sub(lambda marker: {_SUB: "_", _SUPER: "^"}.get(marker[0], ""), text)


def from_tex(tex: str) -> str:
    r"""A TeX name such as `\hat{\rho}_{\pi}` as text. Unknown commands are spelled out."""
    tokens = iter(_TOKEN.findall(tex.strip().strip("$")[:_LONGEST_TEX]))
    return unicodedata.normalize("NFC", _group(tokens)).strip()


def from_name(name: str) -> str:
    """A name that spells a Greek letter, as `beta` and `rho_a` do, as that letter."""
    head, _, tail = name.partition("_")
    if head not in GREEK or not (tail in GREEK or re.fullmatch(r"[^\W_]{0,5}", tail)):
        return name
    return GREEK[head] + (subscript(GREEK.get(tail, tail)) if tail else "")


def _group(tokens: Iterator[str]) -> str:
    parts = []
    for token in tokens:
        if token == "}":
            break
        parts.append(_atom(token, tokens))
    return "".join(parts)


def _argument(tokens: Iterator[str]) -> str:
    return _atom(next((token for token in tokens if not token.isspace()), ""), tokens)


def _atom(token: str, tokens: Iterator[str]) -> str:
    if token == "{":
        return _group(tokens)
    if token in ("_", "^"):
        script = _argument(tokens)
        if token == "_":
            return subscript(script)
        return script if script in _RAISED else superscript(script)
    if not token.startswith("\\"):
        return token
    command = token[1:].strip() or " "
    if command in _ACCENTS:
        base = _argument(tokens)
        return base[:1] + _ACCENTS[command] + base[1:]
    if command == "frac":
        return f"{_argument(tokens)}/{_argument(tokens)}"
    return "" if _DECORATION.fullmatch(command) else _COMMANDS.get(command, command)
