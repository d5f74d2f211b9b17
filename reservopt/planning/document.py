"""A plan as the parts of its report."""

from collections.abc import Callable
from typing import Any

from ..core.document import Column, Document, Table
from ..core.rounding import amount, from_to
from ..core.text import counted
from ..reports import wording
from ..rules.advice import LAST_WORD
from ..rules.forecasts.document import order_table, orders_in_words, outlook_part

_GOALS_IN_THE_FINDING = 4


def plan_document(plan: Any, draw: Callable[[], Any], *, is_local: bool) -> Document:
    """`draw` returns the figure of the outlook."""
    name, values, count = (
        wording.objective_name(plan),
        list(plan.objectives.values()),
        len(plan.objectives),
    )
    step = "the first step" if plan.date is None else f"the step of {plan.date.replace('T', ' ')}"
    decision = (
        f"For {step}, the plan is: {orders_in_words(plan.ordered, plan)}. Of all orders for that step, this was found "
        f"to give {wording.aim(name, plan.sense)} on average over the forecast. {LAST_WORD}"
    )
    cost = (
        f"The {name} is then {amount(plan.objective, plan.unit)} on average ({wording.better(plan.sense)}), and "
        f"{from_to(min(values), max(values), plan.unit)} from one member to "
        f"another.{wording.glosses([plan.objective_name])}"
    )
    if plan.objective_name == "penalty":
        cost += " It serves only to compare orders. What this order risks in water is in the next paragraph."
    goals = wording.stated_goals(plan.about, plan.units)
    members = [Column("Member", list(plan.objectives)), Column(wording.heading(name), values, plan.unit)]
    members.append(Column("Keeps the limits", [member not in plan.infeasible_members for member in plan.objectives]))
    broken = (
        f"No order was found that keeps every hard limit: this one breaks one in {len(plan.infeasible_members)} of "
        f"the {counted(count, 'member')}."
    )
    best = "That this is the best order. " + (
        "It is a local optimum, and a better one is not ruled out."
        if is_local
        else "The search found no way to improve it, but gives no proof."
    )
    own = Document(
        title=plan.case,
        subject="Release plan under a forecast",
        about=plan.about,
        problem=broken * (not plan.feasible),
        finding=[decision, " ".join([cost, *goals * (len(goals) <= _GOALS_IN_THE_FINDING)])],
        totals=[order_table(plan.ordered, plan, [])],
        terms=wording.terms([plan.objective_name], *["local optimum"] * is_local),
        assumed=[
            "One order serves every member in the first step.",
            *goals,
            *wording.assumed_units(plan.assumed_units),
        ],
        warnings=list(map(wording.sentence, plan.warnings)),
        notes=list(map(wording.sentence, plan.notes)),
        proven=[
            "The order was simulated on every member"
            + ", and keeps every hard limit in each." * plan.feasible
            + "." * (not plan.feasible)
        ],
        not_proven=[best],
        repeat=wording.command(
            "plan", "CASE", forecast="FORECAST", target=[f"{k}={v:.12g}" for k, v in plan.outlook.target.items()]
        ),
    )
    hopeful = plan.outlook.time.steps > 1
    closing = Document(
        finding=[
            "Only the first step is decided. The later ones are worked out as if each member's inflows were known, "
            "so these figures are on the hopeful side."
        ]
        * hopeful,
        tables=[Table("Members", members, is_data=True)],
        not_proven=[
            *["That the later steps can go as well, since nobody will know their inflows."] * hopeful,
            wording.REAL_WORLD,
        ],
    )
    return own.then(outlook_part(plan.outlook, plan.units, plan.about, draw)).then(closing)
