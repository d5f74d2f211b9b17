"""The built-in cases: the TOML files in this folder, with the CSV files they name."""

from pathlib import Path


def builtin_cases() -> dict[str, Path]:
    """The file of each built-in case, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
