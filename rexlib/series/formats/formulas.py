"""The formulas of an xlsx workbook that have no value, which its library reads as blanks."""

import re
import zipfile
from xml.etree import ElementTree

_CELL = rb'<(?:\w+:)?c [^>]*?\br="(?P<cell>[A-Z]{1,3}\d{1,9})"'
_FORMULA = rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
_FAILED = re.compile(
    _CELL + rb"[^>]*>(?:" + _FORMULA + rb")?<(?:\w+:)?v>(?P<error>#(?!N/A)[^<]{1,20})<"
)
_UNCOMPUTED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
)
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def failed_formulas(archive: zipfile.ZipFile, sheet: str) -> dict[str, str]:
    """What went wrong in each such cell of a sheet, by its name: {"cell B5": "#DIV/0!"}."""
    part = _part(archive, sheet)
    failed: dict[bytes, bytes] = {}
    if b">#" in part:
        failed |= {found["cell"]: found["error"] for found in _FAILED.finditer(part)}
    if b"<f" in part:
        failed |= {found["cell"]: b"never computed" for found in _UNCOMPUTED.finditer(part)}
    return {f"cell {cell.decode()}": why.decode(errors="replace") for cell, why in failed.items()}


def _part(archive: zipfile.ZipFile, sheet: str) -> bytes:
    """The XML of a sheet, or nothing in a workbook of another kind."""
    try:
        book, links = (ElementTree.fromstring(archive.read(name)) for name in (_BOOK, _LINKS))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
        target = next(targets[link] for key, link in entry.items() if key.endswith("}id"))
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (KeyError, StopIteration, ElementTree.ParseError):
        return b""
