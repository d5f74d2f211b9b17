"""A hydrothermal result as the parts of its report: those of the generators, and then those of the river."""

from typing import Any

from ..core.document import Document
from ..core.text import counted
from ..dispatch.results.document import demand_words, fuel_details, fuel_sentences
from ..reports import wording
from ..reports.solved import was_sought, what_it_is
from ..water.results.document import water_details
from ..water.results.document_tables import every_step
from ..water.results.finding import costs, objective_score, operation, river_name
from ..water.results.totals import net_outputs


def hydrothermal_part(result: Any, columns: dict[str, list[Any]]) -> Document:
    """`columns` are those of its schedule.csv."""
    assets = f"{river_name(result)} and {counted(len(result.generators), 'generator')}"
    opening = f"This is {what_it_is(result, 'schedule')} for {assets}, which together meet {demand_words(result)}."
    paragraphs = map(" ".join, ([*objective_score(result), *fuel_sentences(result)], operation(result), costs(result)))
    own = Document(
        subject="Schedule of water and fuel",
        finding=[opening + f" {wording.YARDSTICK.format('It')}" * was_sought(result), *filter(None, paragraphs)],
    )
    details = fuel_details(result, net_outputs(result)).then(water_details(result.replace(system=None)))
    return own.then(details).then(Document(tables=[every_step(result, columns)]))
