"""Writes rows of cells in each format, and reads a series back."""

import csv
import datetime
import io

import numpy as np
import odf.opendocument
import odf.table
import odf.text
import openpyxl
import xlwt

from rexlib.series.document import Document, read_options


def as_text(rows, separator=",", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    return _saved(book)


def as_xls(sheets):
    book = xlwt.Workbook()
    plain, date = xlwt.XFStyle(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, date if isinstance(cell, datetime.date) else plain)
    return _saved(book)


def as_ods(sheets):
    book = odf.opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        table = odf.table.Table(name=name)
        for row in rows:
            line = odf.table.TableRow()
            for cell in row or [""]:
                line.addElement(_ods_cell(cell))
            table.addElement(line)
        book.spreadsheet.addElement(table)
    return _saved(book)


def _ods_cell(cell):
    if isinstance(cell, datetime.date):
        return odf.table.TableCell(valuetype="date", datevalue=cell.isoformat())
    if not isinstance(cell, str):
        return odf.table.TableCell(valuetype="float", value=cell)
    element = odf.table.TableCell(valuetype="string") if cell else odf.table.TableCell()
    element.addElement(odf.text.P(text=cell))
    return element


def _saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def document(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return Document.open(content, "data.csv", read_options(**options))


def reading(content, name, **options):
    return document(content, **options).read(name, read_options(**options))


def read(content, name, **options):
    """The series as {"1990Q1": value}, without its gaps."""
    series = reading(content, name, **options).to_series(name)
    return {str(period): value for period, value in series.items() if not np.isnan(value)}


def quarters(first, *values):
    """What `read` gives for these values from the quarter `first`. None is a gap."""
    start = 4 * int(first[:4]) + int(first[5]) - 1
    names = (f"{number // 4}Q{number % 4 + 1}" for number in range(start, start + len(values)))
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
