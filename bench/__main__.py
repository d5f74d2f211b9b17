"""`python -m bench [PART]...`"""

import importlib

import click

from .timing import machine, reuse_arrays

_PARTS = (
    "ratios",
    "tables",
    "ceilings",
    "overheads",
    "scaling",
    "swarms",
    "accuracy",
    "days",
    "rules",
    "papers",
    "reading",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--quick", is_flag=True, help="One short round: shows that it works, and measures nothing well.")
def main(parts: tuple[str, ...], quick: bool) -> None:
    """Print the tables of the docs; by default the side-by-side one. Run nothing else meanwhile."""
    from threadpoolctl import threadpool_limits

    modules = [importlib.import_module(f"bench.{part}") for part in parts or _PARTS[:1]]
    print(machine() + ("" if reuse_arrays() else "; NumPy also pays for fresh memory here"), end="\n\n")
    with threadpool_limits(1):
        for module in modules:
            module.main(quick)


if __name__ == "__main__":
    main()
