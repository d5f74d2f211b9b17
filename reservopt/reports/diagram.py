"""A river as rows from its sources down to its mouth, with a lane for each branch.

One site to a row leaves every name a line of its own, so the diagram fits a phone and breaks across printed pages.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..core.about import About, SiteOutline
from ..core.rounding import amount, from_to, listed

MOST_SITES = 200


class Row(NamedTuple):
    """One site. Lanes are counted from 0 at the left."""

    name: str
    shape: str
    """"lake", "fixed" or "junction"."""
    facts: str
    lane: int
    passing: list[int]
    """The lanes of the branches that run past it."""
    joining: list[int]
    """The lanes of the branches that end in it."""
    is_mouth: bool


def _facts(site: SiteOutline, unit: str) -> Iterator[str]:
    if site.storage is None:
        yield "a place on the river, with no storage"
    elif site.storage[0] == site.storage[1]:
        yield f"holds {amount(site.storage[0], unit)} and " * bool(site.storage[0]) + "passes what flows in"
    else:
        yield f"stores {from_to(site.storage[0], site.storage[1], unit)}"
    if site.capacity_mw is not None:
        yield f"a plant of {amount(site.capacity_mw, 'MW')}"
    yield from ["a pump"] * site.has_pump + ["meets a demand for water"] * site.has_demand
    if site.withdrawals:
        yield f"supplies {listed(name + f' (returning to {to})' * bool(to) for name, to in site.withdrawals.items())}"


def _in_order(sites: list[SiteOutline]) -> list[SiteOutline]:
    """Each site after all that drain to it. The largest branch comes first, so that it keeps the leftmost lane."""
    above, size = defaultdict[str | None, list[SiteOutline]](list), defaultdict[str | None, int](int)
    for site in sites:  # They are upstream first.
        size[site.name] += 1
        size[site.downstream] += size[site.name]
        above[site.downstream].append(site)
    order, waiting = [], sorted(above[None], key=lambda site: -size[site.name])
    while waiting:
        order.append(site := waiting.pop())
        waiting += sorted(above[site.name], key=lambda site: -size[site.name])
    return order[::-1]


def rows(about: About) -> list[Row]:
    """The diagram, up to `MOST_SITES`."""
    found, lanes = list[Row](), list[str | None]()
    for site in _in_order(about.sites)[:MOST_SITES]:
        # `lanes` holds the site that each open branch is on its way to. Those that end here are the last.
        joining = [lane for lane, to in enumerate(lanes) if to == site.name]
        lane = joining[0] if joining else len(lanes)
        lanes[lane:] = [site.downstream] * (site.downstream is not None)
        shape = "junction" if site.storage is None else "lake" if site.storage[0] < site.storage[1] else "fixed"
        facts = "; ".join(_facts(site, about.volume_unit or ""))
        found.append(Row(site.name, shape, facts, lane, list(range(lane)), joining, site.downstream is None))
    return found
