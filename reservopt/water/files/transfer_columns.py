"""The columns of a schedule file that hold a withdrawal's or a pump's flow."""

from ...core.unit_names import bare_name
from ...errors import InputError
from ...tables.cells import key
from ...tables.schedules import Names
from ..case import Case
from ..model.profile import Transfer

_PUMPED = ("pumped", "pumping", "pumped flow")
_TAKEN = ("taken", "withdrawal", "withdrawals")


def keyword(item: Transfer) -> str:
    """The keyword of `simulate` that takes its flow."""
    return "pumped" if item.is_pump else "taken"


def _spellings(item: Transfer) -> set[str]:
    """Such as `taken.town`, `lake.town` and `town`; `pumped` and `lake.pumped`."""
    own = ("",) if item.is_pump else ("", item.name)
    places = (*own, *(f"{item.reservoir} {name}" for name in own))
    words = _PUMPED if item.is_pump else _TAKEN
    found = {form for place in places for word in words for form in (f"{place} {word}", f"{word} {place}")}
    if not item.is_pump:
        found |= {f"{item.reservoir} {word} {item.name}" for word in words} | {item.name, places[-1]}
    return {key(text) for text in found}


class TransferNames:
    """Finds the transfer that a header stands for. `only` is the table's one reservoir, if it has one."""

    def __init__(self, case: Case, reservoirs: Names, only: str | None) -> None:
        self.reservoirs = reservoirs
        self.spellings = {item: _spellings(item) for item in case.transfers if only in (None, item.reservoir)}
        self.has_transfers = bool(case.transfers)

    def get(self, header: str) -> Transfer | None:
        """None for a header that is about something else. One that is a reservoir's name is its outflow."""
        for text in (header, bare_name(header)):
            if self.reservoirs.get(text):
                return None
            exact = [item for item in self.spellings if text == f"taken.{item.name}" and not item.is_pump]
            found = exact or [item for item, spellings in self.spellings.items() if key(text) in spellings]
            if len(found) > 1:
                raise InputError(f"column {header!r} fits several flows; name it as in {_header(found[0])!r}")
            if found:
                return found[0]
        words = key(bare_name(header)).split() or [""]
        if self.has_transfers and (set(_TAKEN) & set(words) or words[-1] in _PUMPED):
            known = ", ".join(map(_header, self.spellings)) or "none at this reservoir"
            raise InputError(f"column {header!r} fits no withdrawal or pump; rename it as one of these: {known}")
        return None


def _header(item: Transfer) -> str:
    return f"{item.reservoir}.pumped" if item.is_pump else f"{item.reservoir}.taken.{item.name}"
