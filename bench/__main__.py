"""`python -m bench [PART]...`"""

import importlib

import click

from .timing import machine, reuse_arrays

_PARTS = (
    "exact",
    "ratios",
    "tables",
    "ceilings",
    "overheads",
    "backend",
    "scaling",
    "swarms",
    "accuracy",
    "proofs",
    "soundness",
    "days",
    "rules",
    "forecasts",
    "tradeoffs",
    "papers",
    "reading",
)
_DEFAULT_PARTS = ("exact", "ratios")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--quick", is_flag=True, help="One short round: shows that it works, and measures nothing well.")
@click.option(
    "--only", multiple=True, metavar="TEXT", help="In `exact`, only cases with this in their names. Repeatable."
)
def main(parts: tuple[str, ...], quick: bool, only: tuple[str, ...]) -> None:
    """Print the tables of the docs; by default those of `exact` and `ratios`. Run nothing else meanwhile."""
    from threadpoolctl import threadpool_limits

    if only and parts != ("exact",):
        raise click.UsageError("--only chooses among the cases of one part; write `python -m bench exact --only TEXT`")
    options = {"only": only} if only else {}
    modules = [importlib.import_module(f"bench.{part}") for part in parts or _DEFAULT_PARTS]
    print(machine() + ("" if reuse_arrays() else "; NumPy also pays for fresh memory here"), end="\n\n")
    with threadpool_limits(1):
        for module in modules:
            module.main(quick, **options)


if __name__ == "__main__":
    main()
