"""Fitted curves as the TOML of a written rule, which gives the same orders."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.fields import FORMAT, Floats
from ..seasons import MONTHS
from ..tables import Fit, LakeZones


def _text(value: Any) -> str:
    """JSON spells strings, numbers and lists of them as TOML does, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _by_zone(fit: Fit, key: str, values: Floats) -> Iterator[str]:
    """`values` are by season and zone. A monthly value goes by the start of a step, and a season by its middle."""
    form = "monthly" if fit.seasons == MONTHS and fit.year.time.per_year else "seasons"
    if not np.ptp(values, axis=0).any():
        yield f"{key} = {_text(values[0].tolist())}"
        return
    yield f"{key} = ["
    for own in values.T:
        yield f"    {{ {form} = {_text(own.tolist())} }}," if np.ptp(own) else f"    {_text(own[0])},"
    yield "]"


def _table(fit: Fit, lake: LakeZones) -> Iterator[str]:
    zones = 1 if lake.curves is None else fit.zone_count
    if lake.storage_of is not None:
        yield f"storage_of = {_text(lake.storage_of)}"
    if lake.curves is not None:
        yield from _by_zone(fit, "curves", lake.curves)
    if lake.release is not None:
        yield from _by_zone(fit, "release", lake.release[:, :zones])
    for key, shares in lake.shares():
        stem, dot, user = key.partition(".")
        values = (shares > 0 if key == "keeps_soft_limits" else shares)[:zones]
        yield f"{stem}{dot}{_key(user) if dot else ''} = {_text(values.tolist())}"


def as_toml(fit: Fit) -> str:
    """For a rule of the kind "curves"."""
    assert fit.zones is not None
    units = fit.year.units
    lines = [f"# Storages are in {units.volume} and flows in {units.flow}. Zones are listed from the top down."]
    lines += [f"format = {FORMAT}", f"knows = {_text(fit.knows)}", f"serves_below = {_text(fit.serves_below)}"]
    lines += [f"smallest_cut = {fit.own_settings.smallest_cut}"] * fit.serves_below
    lines += [f"junction_limits = {_text(fit.junction_limits or 'none')}"] * bool(fit.year.junctions)
    for name, lake in fit.zones.items():
        if table := list(_table(fit, lake)):
            lines += ["", f"[reservoir.{_key(name)}]", *table]
    return "\n".join(lines) + "\n"
