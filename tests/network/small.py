"""Networks small enough to solve by hand, in hm3 a day."""

import reservopt as ro


def store(initial, most, **fields):
    return {"initial_storage": initial, "max_storage": most, **fields}


def weir(**fields):
    """A reservoir whose storage is fixed."""
    return store(1.0, 1.0, min_storage=1.0, **fields)


def plant(mw_per_hm3, capacity_mw=1000.0, **fields):
    """The keys of a plant with a constant head."""
    fields |= {"capacity_mw": capacity_mw, "output_coefficient": 8.64, "tailwater": 0.0}
    return {"level_curve": 10.0 * mw_per_hm3, "plant": fields}


def network(objective, steps, price=None, volume="hm3", **reservoirs):
    return ro.Case(
        objective=objective,
        price=price,
        time=ro.Time(steps=steps, step="day"),
        units=ro.Units(volume=volume, flow=f"{volume}/step"),
        reservoirs=[{"name": name, **fields} for name, fields in reservoirs.items()],
    )
