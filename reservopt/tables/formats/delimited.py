"""Splitting text into cells, and finding what separates them."""

import csv
import itertools
import re
from collections.abc import Iterator

from ...core.unit_names import is_unit
from ...errors import InputError
from ..cells import TIME_NAMES, is_value, key
from ..options import FileOptions
from .headers import first_data_row, header_rows
from .pattern import SAMPLE_COLUMNS, SAMPLE_ROWS, TAIL_ROWS, pattern_of
from .rows import COMMENT_MARKS, Batch, Row, is_comment

ONE_COLUMN = "\x1f"
_SPACES, _SPACES_BUT_IN_DATES, _WIDE_SPACES = " ", " T", "  "
"""The three ways in which blanks separate cells. Each starts with a space."""
# A unit in brackets stays with its name, and a time of day with its date.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^()\[\]]{0,30}[)\]])?)')
_DATE_AND_TIME = re.compile(r" (?=\d\d?:\d\d)(?:(?<=[-/.]\d\d )|(?<=[-/.]\d{4} ))")
_WRAPPED = re.compile(r'(?m)^"(?=[^\n]*[,;\t].*")((?:[^"\n]|"")*+)"[;\t]*$')
_BATCH_CHARACTERS = 50_000
_LINES_IN_A_CELL = 20

_Lines = Iterator[tuple[int, str]]


def _lines(text: str) -> Iterator[str]:
    """The lines of a text, without holding them all at once."""

    def pieces() -> Iterator[list[str]]:
        start = 0
        while (end := text.find("\n", start + _BATCH_CHARACTERS)) >= 0:
            yield text[start:end].split("\n")
            start = end + 1
        yield text[start:].split("\n")

    return itertools.chain.from_iterable(pieces())


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if delimiter == _SPACES_BUT_IN_DATES:
        return _cells(_DATE_AND_TIME.sub("T", line), _SPACES)
    if delimiter == _WIDE_SPACES:
        return re.split(r"[ \t]{2,}|\t", line.strip())
    return (line.strip().removeprefix("|") if delimiter == "|" else line).split(delimiter)


def _quoted_cells(number: int, line: str, later: _Lines, delimiter: str) -> list[str]:
    """The cells of a line with quotes, of which one may run on over `later` lines."""
    if delimiter == ONE_COLUMN:
        quoted = re.fullmatch(r'\s*"([^"]*)"\s*', line)
        return [(quoted[1] or "NA") if quoted else line]
    lines = (f"{text}\n" for _, text in itertools.chain([(number, line)], later))
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = []
    if not cells or cells[-1].count("\n") > _LINES_IN_A_CELL or cells[-1].endswith("\n"):
        raise InputError(
            f'row {number}: a quote (") is opened and never closed; close or remove it, '
            f"or if the table ends above it, set last_row = {max(number - 1, 1)}"
        )
    return ["NA"] if cells == [""] else cells


def _line_by_line(lines: _Lines, delimiter: str, last: int) -> Batch:
    """Any lines, up to the one numbered `last` and the end of a quoted cell that is open there."""
    numbers, rows = [], []
    for number, line in lines:
        plain = '"' not in line or delimiter.startswith(" ") or is_comment(line)
        numbers.append(number)
        rows.append(_cells(line, delimiter) if plain else _quoted_cells(number, line, lines, delimiter))
        if number >= last:
            break
    return Batch(numbers, rows)


def _all_at_once(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """The same cells, several times faster; or None if a line needs care."""
    text = "\n".join(["", *lines])
    if delimiter == _SPACES and text.isascii() and not any(mark in text for mark in '"(['):
        return list(map(str.split, lines))
    if delimiter == _SPACES_BUT_IN_DATES:
        return _all_at_once(_DATE_AND_TIME.sub("T", text).split("\n")[1:], _SPACES)
    if delimiter.startswith((" ", "|")):
        return None
    if '"' not in text:
        return [line.split(delimiter) for line in lines]
    if delimiter == ONE_COLUMN or any(f"\n{mark}" in text for mark in COMMENT_MARKS):
        return None
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) and [""] not in rows else None


def _batches(lines: Iterator[str], first: int, delimiter: str, size: int) -> Iterator[Batch]:
    """Lines, of which the first has the number `first`, in batches of about `size`."""
    while some := list(itertools.islice(lines, size)):
        numbers = range(first, first + len(some))
        if (rows := _all_at_once(some, delimiter)) is not None:
            yield Batch(numbers, rows)
            first = numbers.stop
        else:
            counter = itertools.count(first)
            numbered = ((next(counter), line) for line in itertools.chain(some, lines))
            yield _line_by_line(numbered, delimiter, numbers[-1])
            first = next(counter)


def _trial(sample: list[tuple[int, str]], delimiter: str) -> tuple[list[str], list[Row], int]:
    """The names, the last rows of data and the usual width that a delimiter gives."""
    last = sample[-1][0]
    try:
        batch = _line_by_line(iter(sample), delimiter, last)
    except InputError:  # an open quote, which reading the whole file reports
        batch = _line_by_line(((n, line.replace('"', "")) for n, line in sample), delimiter, last)
    rows = [row for row in batch.rows() if row.cells]
    pattern = pattern_of(rows)
    start, width = first_data_row(rows, pattern), pattern.width
    return next((row.cells for row in header_rows(rows[:start], width)), []), rows[start:][-TAIL_ROWS:], width


def _fit(sample: list[tuple[int, str]], delimiter: str) -> tuple[float, bool, bool, bool, int]:
    """How well a delimiter explains the rows: the share of digits it puts in values, the header's fit, the width."""
    names, data, width = _trial(sample, delimiter)
    cells = [(sum(map(str.isdigit, cell[:99])), cell) for row in data for cell in row.cells[:SAMPLE_COLUMNS]]
    share = sum(digits for digits, cell in cells if is_value(cell)) / max(1, sum(digits for digits, _ in cells))
    widest = max((len(row.cells) for row in data), default=0)
    fits = len(names) == widest if delimiter.startswith(" ") else len(names) >= widest > 0
    has_unit = len(names) == 2 and is_unit(names[1]) and len({name.rstrip("0123456789") for name in names}) > 1
    if has_unit and key(names[0]) not in TIME_NAMES and delimiter in ", ":
        fits = False  # `Inflow, m3/s` is one name, perhaps above decimal commas; `m1,m2` is not
        share *= delimiter != "," or not all(cell.lstrip("-").isdecimal() for row in data[:5] for cell in row.cells)
    even = all(len(row.cells) == widest for row in data)
    return round(share, 1), fits, fits or even, width > 1 and not delimiter.startswith(" "), width


def _rules_out(sample: list[tuple[int, str]], mark: str, spaces: str) -> bool:
    """Whether a mark gives every row as many cells, while `spaces` do not, or would lose its empty cells."""
    names, data, _ = _trial(sample, mark)
    if len(sizes := {row.size for row in data}) != 1 or min(sizes) < 2:
        return False
    named = all(names) and len(names) in sizes
    if named and any("" in row.cells for row in data):
        return True
    return (named or mark == "\t") and len({len(row.cells) for row in _trial(sample, spaces)[1]}) > 1


def _is_prose(line: str) -> bool:
    return sum(word.strip(".,:;").isalpha() for word in line.split()) > len(line.split()) / 2


def _sample(lines: _Lines, options: FileOptions) -> list[tuple[int, str]]:
    """The first lines of the table, with its header but without sentences below it."""
    # The row above the first one is most often the header.
    top = options.header_row or (options.first_row or 1) - 1
    filled = ((n, line) for n, line in lines if n >= top and line.strip() and not is_comment(line.lstrip()))
    sample = list(itertools.islice(filled, SAMPLE_ROWS))
    prose = len(list(itertools.takewhile(lambda item: _is_prose(item[1]), reversed(sample))))
    is_footer = 0 < prose < len(sample) - 1 and not any(mark in sample[-prose - 1][1] for mark in "\t;|,")
    return sample[:-prose] if is_footer else sample


def _delimiter(sample: list[tuple[int, str]], options: FileOptions) -> str:
    if not sample:
        return ONE_COLUMN
    spaces = [_SPACES, _SPACES_BUT_IN_DATES, _WIDE_SPACES]
    if options.delimiter == " ":
        return max(spaces, key=lambda mark: _fit(sample, mark))
    tail = [line for _, line in sample[-TAIL_ROWS:]]
    marks = [mark for mark in "\t;|," if any(mark in line for line in tail)]
    spaces = spaces if any(" " in line.strip() or "\t" in line for line in tail) else []
    if any(all(mark in line for line in tail) for mark in marks) and options.has_spaced_dates():
        spaces = []
    fits = {mark: _fit(sample, mark) for mark in (*marks, ONE_COLUMN, *spaces)}
    if options.decimal == "," and "," in fits and not fits[","][1]:
        del fits[","]
    best = max(fits, key=fits.__getitem__)
    rivals = [mark for mark in marks if mark in fits and best in spaces and _rules_out(sample, mark, best)]
    return max(rivals, key=fits.__getitem__, default=best)


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each line for one cell saves it in quotes, and doubles the quotes within it."""
    top = text[:_BATCH_CHARACTERS].strip().split("\n")[:SAMPLE_ROWS]
    inner = [found[1] if (found := _WRAPPED.fullmatch(line)) else "" for line in top]
    rows = [line for line in inner[-TAIL_ROWS:] if re.search(r"\d", line) and not is_value(line)]
    # A row such as "2020,10" is also one number, so then only the header tells.
    has_cells = key(re.split("[,;\t]", inner[0])[0]) in TIME_NAMES or any(re.search('[,;\t]""', line) for line in inner)
    if has_cells or 2 * len(rows) > len(inner[-TAIL_ROWS:]):
        return _WRAPPED.sub(lambda found: found[1].replace('""', '"'), text)
    return text


def split_text(text: str, options: FileOptions) -> tuple[Iterator[Batch], str]:
    """The rows of a text file up to `last_row`, and its delimiter."""
    declared = re.match(r'"?sep=([^\w"\n])"?[,;\t ]*(?:\n|$)', text, re.IGNORECASE)
    skipped, text = int(declared is not None), _unwrapped(text)

    def lines() -> Iterator[str]:
        return itertools.islice(_lines(text), skipped, options.last_row)

    delimiter = options.delimiter or (declared[1] if declared else None)
    if delimiter is None or delimiter == " ":
        delimiter = _delimiter(_sample(enumerate(lines(), 1 + skipped), options), options)
    size = 1 + _BATCH_CHARACTERS * (text.count("\n") + 1) // (len(text) + 1)
    return _batches(lines(), 1 + skipped, delimiter, size), delimiter
