"""Numbers, names and tables for a terminal."""

from collections.abc import Sequence
from decimal import Decimal

from .objectives import TOLERANCE


def plain(name: object) -> str:
    """Text with its control characters spelt out, so that a name cannot move the cursor or recolour a screen."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def counted(number: int, noun: str) -> str:
    """Such as "1 step" or "8,760 steps"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float, digits: int = 6) -> str:
    """A number to `digits` significant digits, with two decimals from 1000 up. Only extremes get an exponent."""
    if 1000 <= abs(value) < 1e15:
        return f"{value:.2f}"
    text = f"{value + 0.0:.{digits}g}"
    return f"{Decimal(text):f}" if 1e-12 <= abs(value) < 1000 else text


def duration(seconds: float) -> str:
    """Such as "7.84 ms" or "1.20 s"."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"


def without_noise(value: float, scale: float) -> float:
    """The value, or zero if it is rounding noise beside a quantity of the size `scale`."""
    # A figure below the model's tolerance, as a share of its scale, is where a search stopped, not a quantity.
    return 0.0 if abs(value) < TOLERANCE * abs(scale) else value


def objective_figure(value: float, unit: str, digits: int = 6) -> str:
    """An objective. One with no unit is a sum of shares or their squares, and noise in it is far below 1."""
    return figure(value if unit else without_noise(value, 1e-3), digits)


def percent(share: float) -> str:
    """A share, such as a gap, in percent."""
    return f"{figure(100 * without_noise(share, 1.0), 3)}%"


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
