"""The table of the kinds of limit: each is a quantity, a side and a column of thresholds.

The case's checks, packing, the audit, the swarms' ranking, the solvers, the messages and the plots all read `KINDS`.
The table is in this package because the packed records take their columns from it. `measure.py` has the value of each
quantity. These limits are hard. One that may be missed at a price is a goal, in `goals.py`.
"""

from enum import IntEnum
from typing import NamedTuple

AT_LEAST, AT_MOST = -1.0, 1.0

STEPS, TRANSFERS, LOAD = "steps", "transfer_steps", "load"
"""The fields of a packed System that hold thresholds."""


class Quantity(IntEnum):
    """What a limit holds within bounds in a step."""

    words: str
    """The quantity's name in a message."""
    unit: str
    """The unit in which a case gives the quantity, as a template over the fields of `Units`."""
    scale: str
    """The field of `Units` that packing converts from: "volume" to hm3, "flow" to hm3 a step, "length" to m; or ""."""
    series: str
    """The name under which `reservopt.tables` knows the unit, to read a threshold from a file; if a case can."""
    line: str
    """The line of a plot on which a miss is marked."""

    STORAGE = "storage", "{volume}", "volume", "storage", "storage"
    OUTFLOW = "outflow", "{flow}", "flow", "flow", "outflow"
    POWER = "output", "MW", "", "power", "power"
    OUTFLOW_CHANGE = "change of outflow", "{flow}", "", "flow", "outflow"
    LEVEL_CHANGE = "change of level", "{length}/day", "length", "level change", "storage"
    OVER_SPILLWAY = "outflow above what the spillway passes", "{flow}", "flow", "", "outflow"
    OVER_OUTLET = "outflow above what the dam can pass", "{flow}", "flow", "", "outflow"
    MOVED = "flow of a withdrawal or a pump", "{flow}", "flow", "flow", ""
    PUMP_POWER = "power of a pump", "MW", "", "power", "pump power"
    SYSTEM_OUTPUT = "output of the system", "MW", "", "power", "power"

    def __new__(cls, *facts: str) -> "Quantity":
        member = int.__new__(cls, len(cls.__members__))
        member._value_ = int(member)
        member.words, member.unit, member.scale, member.series, member.line = facts
        return member


class LimitKind(NamedTuple):
    """One row of the table."""

    key: str
    """The key in a case, and in a violation."""
    quantity: Quantity
    side: float
    """AT_LEAST or AT_MOST."""
    column: str
    """The field of the packed records that holds the threshold."""
    records: str = STEPS
    plain: bool = False
    """Whether every method keeps the limit. A case with any other is refused by the methods that do not name it."""
    negated: bool = False
    """Whether the case and the column give the threshold with its sign turned, as the size of a fall."""
    zero_is_none: bool = False
    """Whether a threshold of zero stands for no limit."""
    rated: bool = False
    """Whether the case gives a rating, not a series. The quantity is then taken from that, and the threshold is 0."""
    needs: str = ""
    """A key that a reservoir with this limit must have too, such as "level_curve"."""
    missed: str = ""
    """The words after the amount of a miss, where "is missing" or "too much remains" would be wrong."""
    feature: str = ""
    """The name under which a method declares that it keeps the limit, if that is not the key."""
    alias: str = ""
    """The `name`, if that is not the key."""

    @property
    def name(self) -> str:
        """The name of the limit's multiplier, which unlike the key is unique."""
        return self.alias or self.key

    @property
    def absent(self) -> float:
        """The threshold, as the case and the column give it, that stands for no limit."""
        if self.side == AT_MOST or self.negated:
            return float("inf")
        return 0.0 if self.plain or self.zero_is_none else -float("inf")


_Q = Quantity
_RISE, _FALL = "more of a rise is needed", "more of a fall is needed"
KINDS = (
    LimitKind("min_storage", _Q.STORAGE, AT_LEAST, "min_storage", plain=True, alias="low"),
    LimitKind("max_storage", _Q.STORAGE, AT_MOST, "max_storage", plain=True, alias="high"),
    LimitKind("min_outflow", _Q.OUTFLOW, AT_LEAST, "min_outflow", plain=True),
    LimitKind("max_outflow", _Q.OUTFLOW, AT_MOST, "max_outflow", plain=True),
    LimitKind("firm_mw", _Q.POWER, AT_LEAST, "firm", plain=True, zero_is_none=True),
    # The further hard limits of a reservoir. A new limit goes here.
    LimitKind("max_outflow_rise", _Q.OUTFLOW_CHANGE, AT_MOST, "max_rise", feature="ramp", missed=_RISE),
    LimitKind("max_outflow_fall", _Q.OUTFLOW_CHANGE, AT_LEAST, "max_fall", negated=True, feature="ramp", missed=_FALL),
    LimitKind(
        "max_level_fall", _Q.LEVEL_CHANGE, AT_LEAST, "max_level_fall", negated=True, needs="level_curve", missed=_FALL
    ),
    LimitKind("spillway", _Q.OVER_SPILLWAY, AT_LEAST, "spillway", rated=True, missed="too much goes over the crest"),
    LimitKind("outlet", _Q.OVER_OUTLET, AT_MOST, "outlet", rated=True, missed="cannot be passed"),
    # The limits of withdrawals and pumps. A violation names the first two by the transfer's own key.
    LimitKind("least", _Q.MOVED, AT_LEAST, "least", TRANSFERS),
    LimitKind("most", _Q.MOVED, AT_MOST, "most", TRANSFERS),
    LimitKind("pump.capacity_mw", _Q.PUMP_POWER, AT_MOST, "capacity", TRANSFERS, missed="too much is drawn"),
    # The firm output of the whole system, which is soft where its own record has a finite price.
    LimitKind("firm_mw", _Q.SYSTEM_OUTPUT, AT_LEAST, "firm", LOAD, alias="load"),
)

HARD = tuple(kind for kind in KINDS if kind.records == STEPS)
"""The limits of a reservoir."""
FURTHER = tuple(kind for kind in HARD if not kind.plain)
"""The limits of a reservoir that make a case more than plain. Each is an optional series or rating of `Reservoir`."""
