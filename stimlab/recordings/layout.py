"""Where the cells of a text table are: its delimiter, title, header and data rows."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from stimlab.errors import InputError

MISSING = re.compile(r"|[+-]?nan|na|n/a|null|none|-+|\?|\.|#[a-z/0]+[!?]?", re.IGNORECASE)
# Looser than a number, so that a damaged first row is reported and not taken for a header.
_VALUE = re.compile(r"[<>~]?[+-]?([.,]?\d\S*( \S+)?|inf(inity)?)", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
_COMMENT = re.compile(r"\s*(#+|%|//)(\s|$)")
_UNIT_CELL = re.compile(r"|-|\(.*\)|\[.*\]|[muµμ]?s(ec)?|[mnuµμ]?V|[mnpuµμ]A")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_ONE_COLUMN = "\0"  # a delimiter that no text holds


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_table(
    path: Path, text: str, delimiter: str | None, decimal: str | None, header: bool | None
) -> tuple[list[str] | None, list[Row], str]:
    """The column names, the data rows (all of one width) and the delimiter of a table."""
    lines = text.replace("\u2212", "-").replace("\xa0", " ").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    comments = {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}
    lines = ["" if number in comments else line for number, line in enumerate(lines, 1)]
    delimiter = delimiter or _find_delimiter(path, lines, decimal)
    rows = _split(path, lines, delimiter)
    if not rows:
        raise InputError(str(path), "the file holds no data", "Check that it was saved completely.")

    width = _width(rows)
    for row in rows:
        while len(row.cells) > width and not row.cells[-1]:
            row.cells.pop()
    start = _first_data_row(path, rows, width, header)
    above, rows = rows[:start], rows[start:]
    if not rows:
        raise InputError(str(path), "the file holds no rows of data", "Check that it was saved completely.")
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{path}, line {row.line}",
                f"this row has {len(row.cells)} cells, but the table has {width} columns",
                "Complete or delete the row, or put '# ' before a note.",
            )
    if _SUMMARY.fullmatch(label := rows[-1].cells[0]) and all(row.cells[0] != label for row in rows[:-1]):
        cause = f"the last row, '{label}', looks like a summary and not like data"
        raise InputError(f"{path}, line {rows[-1].line}", cause, "Delete it, or put '# ' before it.")

    names = None if header is False else _names(path, lines, above, width, delimiter)
    if names is None and header is not False:
        names = _commented_names(path, comments, rows[0].line, width, delimiter)
    if names is None and delimiter == "," and decimal is None:
        _refuse_split_decimals(path, rows)
    return names, rows, delimiter


def _later_half(items: list) -> list:
    """A sample of the rows that are surely data, however long the title is."""
    half = items[len(items) // 2 :]
    return half[:: 1 + len(half) // 200]


def _find_delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    filled = [line.strip() for line in lines if line.strip(" \t,;")]
    sample = [re.sub(r'"[^"]*"', "x", line) for line in _later_half(filled)]

    def is_common(mark: str) -> bool:
        return 2 * sum(mark in line for line in sample) > len(sample)

    for mark in "\t;|":
        if is_common(mark):
            return mark
    words = [word for line in sample for word in line.split()]
    may_be_decimal = decimal != "." and all(_COMMA_NUMBER.fullmatch(word) for word in words)
    if is_common(",") and not may_be_decimal:
        return ","
    if is_common(" "):
        return " "
    if decimal is None and is_common(",") and _commas_part_columns(path, lines):
        return ","
    return _ONE_COLUMN


def _commas_part_columns(path: Path, lines: list[str]) -> bool:
    """Whether lines like `3,14` hold two whole numbers, and not one with a decimal comma."""
    filled = [Row(number, [line.strip()]) for number, line in enumerate(lines, 1) if line.strip(" \t,;")]
    data = [row for row in filled if _COMMA_NUMBER.fullmatch(row.cells[0])]
    above = [row.cells[0] for row in filled if row.line < data[0].line]
    two_names = bool(above) and "," in re.sub(r'"[^"]*"', "", above[-1]).rstrip(",")
    leading_zero = any(re.search(r",0\d", row.cells[0]) for row in data)
    if two_names != leading_zero:
        return two_names
    example = next(row for row in data if "," in row.cells[0])
    raise InputError(
        f"{path}, line {example.line}",
        f"'{example.cells[0]}' may be one number with a decimal comma, or two columns",
        "Write decimal points, or name both columns in a header, or set `decimal` to ',' or '.'.",
    )


def _refuse_split_decimals(path: Path, rows: list[Row]) -> None:
    for row in rows:
        if any(re.fullmatch(r"0\d+", cell) for cell in row.cells[1:]):
            raise InputError(
                f"{path}, line {row.line}",
                "commas seem to mark both columns and decimals",
                "Save the file with semicolons between columns, or with decimal points.",
            )


def _split(path: Path, lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # An open quote swallows the rows below it.
            if reader.line_num > line and "".join(lines[line - 1 : reader.line_num]).count('"') % 2:
                raise csv.Error
            cells = [cell.strip() for cell in cells]
            if any(cell.strip(",;") for cell in cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark is never closed, or a cell is too long"
        raise InputError(f"{path}, line {line}", cause, "Close or remove the quotation mark.") from None
    return rows


def _width(rows: list[Row]) -> int:
    """The number of columns, without the empty ones that spreadsheets add at the right."""
    width = Counter(len(row.cells) for row in _later_half(rows)).most_common(1)[0][0]
    typical = [row.cells for row in rows if len(row.cells) == width]
    while not any(cells[width - 1] for cells in typical):
        width -= 1
    return width


def _first_data_row(path: Path, rows: list[Row], width: int, header: bool | None) -> int:
    full = [index for index, row in enumerate(rows) if len(row.cells) == width]
    titles = {index for index in full[:100] if width > 1 and not any(rows[index].cells[1:])}
    first = next((index for index in full if index not in titles), full[0])
    sample = [rows[index].cells for index in _later_half(full)]
    numeric = [column for column in range(width) if _holds_values([cells[column] for cells in sample])]
    if not numeric:
        # In a table of words, a header is a first row whose words never come again.
        recurs = any(set(rows[first].cells) & set(row.cells) - {""} for row in rows[first + 1 :])
        return first + (not recurs if header is None else header)

    def is_data(row: Row) -> bool:
        cells = [row.cells[column] for column in numeric]
        return any(cells) and all(_VALUE.fullmatch(cell) or MISSING.fullmatch(cell) for cell in cells)

    def is_damaged_data(row: Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        if len(row.cells) != width:
            return all(_VALUE.fullmatch(cell) and not re.search("[ :/]|-.*-", cell) for cell in cells)
        decimals = any(re.fullmatch(r"[+-]?\d*[.,]\d+([eE][+-]?\d+)?", cell) for cell in cells)
        values = [row.cells[column] for column in numeric]
        # A row like `A,B,about 1` is data if its labels come again.
        known_label = any(map(str.isdigit, "".join(values))) and any(
            row.cells[column] and row.cells[column] == other.cells[column]
            for other in rows[start : start + 200]
            if len(other.cells) == width and other is not row
            for column in set(range(width)) - set(numeric)
        )
        no_values = len(cells) > 1 and not any(values)
        return decimals or known_label or no_values or bool(_VALUE.fullmatch(values[0]))

    start = next((index for index in full if is_data(rows[index])), first)
    if header is True:
        return start + (start == first)
    if header is None and start == first and _counts_columns(rows[start].cells):
        if not rows[start].cells[0]:
            return start + 1
        if any(not cell.isdigit() for cells in sample for cell in cells):
            raise InputError(
                f"{path}, line {rows[start].line}",
                "this row may be data, or numbers that name the columns",
                "Name the columns with words, or set `header` to true or false.",
            )
    while start and is_damaged_data(rows[start - 1]):
        start -= 1
    return start


def _holds_values(cells: list[str]) -> bool:
    present = [cell for cell in cells if not MISSING.fullmatch(cell)]
    return bool(present) and 2 * sum(bool(_VALUE.fullmatch(cell)) for cell in present) >= len(present)


def _counts_columns(cells: list[str]) -> bool:
    """Whether a row is `0,1,2` or `,0,1`, as pandas heads columns that have no names."""
    numbers = cells if cells[0] else cells[1:]
    counting = any(numbers == [str(first + n) for n in range(len(numbers))] for first in (0, 1))
    return counting and (len(cells) > 2 or not cells[0])


def _names(path: Path, lines: list[str], above: list[Row], width: int, delimiter: str) -> list[str] | None:
    if not above:
        return None
    line, names = above[-1]
    if delimiter == " ":
        names = _spaced_names(lines[line - 1], names, width)
    if len(above) > 1 and len(above[-2].cells) == len(names) and all(map(_UNIT_CELL.fullmatch, names)):
        units = (unit.strip("()[]-") for unit in names)
        names = [
            f"{name} ({unit})" if unit and not name.endswith((f"({unit})", f"[{unit}]")) else name
            for name, unit in zip(above[-2].cells, units, strict=True)
        ]
    if width > 1 and not any(names[1:]):
        return None  # a title
    if len(names) != width:
        raise InputError(
            f"{path}, line {line}",
            f"the header has {len(names)} names, but the rows below have {width} cells",
            "Give each column one name, or put '# ' before a title. "
            "With decimal commas, put semicolons between columns.",
        )
    return [" ".join(name.split()) for name in [names[0].lstrip("#"), *names[1:]]]


def _spaced_names(line: str, words: list[str], width: int) -> list[str]:
    """Names that may hold spaces themselves, as in `time (s)  left EEG (uV)`."""
    for names in (words, re.split(r"\s+(?![\s(\[])", line.strip()), re.split(r"\s{2,}", line.strip())):
        if len(names) == width:
            return names
    return words


def _commented_names(
    path: Path, comments: dict[int, str], first_line: int, width: int, delimiter: str
) -> list[str] | None:
    """The header that `numpy.savetxt` writes, which is the last comment above the data."""
    line = _COMMENT.sub("", comments.get(first_line - 1, ""), count=1)
    if line.count('"') % 2 or not (rows := _split(path, [line], delimiter)):
        return None
    names = _spaced_names(line, rows[0].cells, width) if delimiter == " " else rows[0].cells
    return names if len(names) == width and not any(map(_VALUE.fullmatch, names)) else None
