"""What the two Lark grammars share: building a parser, and explaining where it stopped."""

import re

from lark import Lark, Transformer, UnexpectedInput, UnexpectedToken

DEEPEST_BRACKETS = 500


def build_parser(grammar: str, transformer: Transformer | None = None) -> Lark:
    """An LALR parser, which needs no recursion however long or deep its input."""
    return Lark(
        grammar, parser="lalr", lexer="basic", transformer=transformer, maybe_placeholders=False
    )


def explain(error: UnexpectedInput, text: str) -> tuple[int, str, str]:
    """The column, cause and mend of a syntax error in `text`."""
    if not isinstance(error, UnexpectedToken):
        column = error.pos_in_stream or 0
        character = text[column]
        mend = "Remove it." if character.isascii() else "Retype it in plain ASCII characters."
        return column, f"{character!r} cannot appear in an expression", mend
    if error.token.type == "$END":
        if opened := _unclosed(text):
            return opened[-1], "this bracket is never closed", "Add the closing bracket."
        return max(len(text) - 1, 0), "the expression ends too early", "Complete it."
    column = error.token.start_pos or 0
    before = text[:column]
    if error.token in (")", "]") and not _unclosed(before):
        return column, "this bracket closes nothing", "Remove it, or add the opening bracket."
    if re.search(r"[\w)]\s*$", before) and re.match(r"[\w(\[#=.]", error.token):
        mend = "Is an operator missing before it, or a ';' at the end of the previous line?"
    else:
        mend = "Check the operators and brackets around it."
    return column, f"'{error.token}' was not expected here", mend


def _unclosed(text: str) -> list[int]:
    opened = []
    for bracket in re.finditer(r"[()\[\]]", text):
        if bracket[0] in "([":
            opened.append(bracket.start())
        elif opened:
            opened.pop()
    return opened


def too_deep(text: str) -> int | None:
    """The column at which brackets first nest deeper than the limit, if they do."""
    if text.count("(") + text.count("[") <= DEEPEST_BRACKETS:
        return None
    depth = 0
    for bracket in re.finditer(r"[()\[\]]", text):
        depth += 1 if bracket[0] in "([" else -1
        if depth > DEEPEST_BRACKETS:
            return bracket.start()
    return None
