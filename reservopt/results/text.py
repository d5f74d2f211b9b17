"""Numbers, names and tables for a terminal."""

from collections.abc import Sequence


def plain(name: object) -> str:
    """Text with its control characters spelt out, so that a name cannot move the cursor or recolour a screen."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def figure(value: float, digits: int = 6) -> str:
    """A number to `digits` significant digits, with at least two decimals from 1000 up and no exponent there."""
    if 1000 <= abs(value) < 1e15:
        return f"{value:.2f}"
    return f"{value + 0.0:.{digits}g}"


def table(rows: Sequence[Sequence[str]], text_columns: Sequence[int] = (0,)) -> list[str]:
    """Lines with aligned columns: those in `text_columns` to the left, the others to the right."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return [
        "  ".join(
            cell.ljust(width) if k in text_columns else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in cells
    ]
