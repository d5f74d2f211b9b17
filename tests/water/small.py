"""Cases small enough to work out on paper."""

import reservopt as ro


def pond(objective="supply", price=None, step="day", start=None, **fields):
    """One reservoir in hm3 and hm3 a step."""
    steps = len(fields["inflow"])
    fields = {"name": "pond", "initial_storage": 0, "max_storage": 100} | fields
    return ro.Case(
        objective=objective,
        price=price,
        time=ro.Time(steps=steps, step=step, start=start),
        units=ro.Units(flow="hm3/step"),
        reservoirs=[ro.Reservoir(**fields)],
    )


def flat_plant(**fields):
    """A head of 100 m at any storage: one hm3 makes 250 MWh."""
    plant = {"capacity_mw": 1000, "output_coefficient": 9, "tailwater": 0} | fields
    return {"level_curve": 100, "plant": ro.Plant(**plant)}


def only(result):
    (reservoir,) = result.reservoirs.values()
    return reservoir


def changed(case, **fields):
    return case.replace(reservoirs=[case.reservoirs[0].replace(**fields)])
