"""Whether a paper's claim holds in a comparison's runs."""

from ..studies import statistics
from ..studies.comparison import Comparison
from .catalogue import Claim
from .records import Contest, Verdict

SIGNIFICANCE = 0.05


def _contest(study: Comparison, better: str, worse: str) -> Contest:
    ours, theirs = ([run for run in study.runs if run.method == method] for method in (better, worse))
    places = statistics.ranks([*ours, *theirs], 1.0 if study.sense == "min" else -1.0)
    first, second = places[: len(ours)], places[len(ours) :]
    p_value, ahead = statistics.p_value(first, second), None
    if p_value is not None and p_value < SIGNIFICANCE:
        ahead = better if first.mean() < second.mean() else worse
    return Contest(claimed_better=better, claimed_worse=worse, ahead=ahead, p_value=p_value)


def judge(claim: Claim, study: Comparison) -> Verdict:
    """A claim holds if each of its pairs does, and is reversed if none does and any has the other method ahead."""
    contests = [_contest(study, *pair) for pair in claim.pairs]
    won = [contest.ahead == contest.claimed_better for contest in contests]
    lost = any(contest.ahead == contest.claimed_worse for contest in contests)
    return Verdict(
        claim=claim.text,
        verdict="holds" if all(won) else "holds in part" if any(won) else "reversed" if lost else "not shown",
        contests=contests,
    )
