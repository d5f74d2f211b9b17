"""The built-in flood, and cases small enough to work by hand."""

import reservopt as ro

FLOOD = ro.load_case("flood-synthetic")
(LAKE,), (TOWN,) = FLOOD.reservoirs, FLOOD.junctions
PRICED = FLOOD.replace(goals=[FLOOD.goals[0].replace(price=100), FLOOD.goals[1].replace(price=1)])


def dam(case=FLOOD, **keys):
    return case.replace(reservoirs=[case.reservoirs[0].replace(**keys)])


def pond(inflow, *goals, top=None, **keys):
    """One lake of 100 hm3 that starts half full, in days and hm3 a day."""
    lake = {"name": "lake", "inflow": inflow, "initial_storage": 50, "max_storage": 100} | keys
    fields = {"time": ro.Time(steps=len(inflow), step="day"), "units": ro.Units(flow="hm3/step")}
    fields["goals"] = list(goals or [{"measure": "end_storage"}])
    return ro.Case(reservoirs=[lake], **fields | (top or {}))


def of_lake(measure, **keys):
    return {"measure": measure, "of": "lake"} | keys
