"""The public Rule: a fit with its scorecard."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.about import About
from ..core.assumed import AssumedUnit, assumed_lines
from ..core.document import Document
from ..core.files import as_path, csv_text, dataframe, read_json, write_folder
from ..core.hints import MaybeNone
from ..core.stored import check_names, check_series, load_model, require
from ..core.text import duration, plain
from ..errors import InputError, located
from ..reports.drawable import Drawable
from . import report, today
from .advice import Advice
from .own import Policy, PolicyFunction
from .scorecard import Scorecard
from .scorecard_report import scorecard_lines
from .seasons import require_calendar
from .tables import Fit
from .written.export import as_toml
from .written_rule import WrittenRule, read_written

FILES = ("rule.json", "rule.csv", "scorecard.json", "curves.toml")
"""The last is for the kind "curves" alone."""
_ONLY_IN_THE_RULE = {"table", "zones", "year", "climate"}


class Rule(Fit, Drawable):
    """An operating rule. `fit_rule` and `load_rule` return one. The attributes are the keys of its JSON.

    `plot` draws the rule over its scorecard.

    Attributes
    ----------
    kind : str
        "sdp", "curves", or "policy" for a `Policy` of your own.
    knows : str
        "previous" or "current": the last inflow that it knows when it orders.
    test : object or None
        The scorecard: `rule`, `standard_policy`, `keep_full` and `foresight`, each with its `objective`, `violations`
        and `end_storage`; and `gain`, `gain_interval`, `gap_closed`, `beats_simple_policies` and `in_sample`. Each
        policy's `credited` counts the water that it leaves, and `gap_closed_credited` follows from those. `others` and
        `with_forecast` are there if they were asked for. None for a rule that was loaded from rule.json.
    table : object or None
        For "sdp": `release` and `water_value` by season, class of `inflow` and `storage`, in the case's units.
    zones : dict or None
        For "curves", by reservoir: its `curves`, and each zone's `release`, `demand_share` and more.
    policy : object or None
        For "policy": the fitted `parameters`, their `bounds`, and the name of the `function`, which is never stored.
    climate : object or None
        For "sdp": the model of its inflows, which a forecast is measured against.
    trust : object or None
        With an archive of forecasts, by lead: the number of `forecasts`, their `correlation` and `bias`, and the
        line by which they are corrected.
    fit_sha256 : str or None
        A digest of the numbers that the fit chose, which shows whether they have been edited.
    serves_below : bool
        Whether its tunnels carry only what is needed below them, and a lake in its top zone makes up what is lacking.
    junction_limits : str or None
        For "curves", the limits on a junction's outflow that its orders are cut for: "hard", or "all" if the fit found
        that worth the price of the soft ones.
    seasons : int
        How many the year has.
    case : str
        The name of the case that it was fitted to.
    trained_on : tuple of str
        The dates of the first and the last step that the fit saw.
    year : Case
        That case's river in a typical year, which is all that `advise` needs of it.
    method, seed : str and int, or None
        The swarm that found the curves or the parameters, and its seed. With `settings`, they repeat the fit.
    settings : dict
        The rule's and the swarm's.
    seconds : float or None
        The time of the fit alone.
    stop_reason : str or None
        Why the fit ended, as in a `Result`.
    about, assumed_units : object and list
        As in a `Result`.
    warnings : list of str
        Remarks on the input.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> rule = ro.fit_rule("century-synthetic")
    >>> rule.table.release.shape
    (12, 9, 101)
    >>> ro.simulate("century-synthetic", rule=rule).feasible
    True
    """

    SHOWN = ("advise", "summary", "to_json", "to_toml", "save", "to_dataframe", "plot", "report")

    seconds: float | MaybeNone = None
    stop_reason: str | MaybeNone = None
    warnings: list[str] = []
    assumed_units: list[AssumedUnit] = []
    test: Scorecard | MaybeNone = None
    about: About | MaybeNone = None

    def advise(
        self,
        date: Any,
        storage: Any,
        inflow: Any = None,
        *,
        outflow: Any = None,
        demand: Any = None,
        case: Any = None,
        forecast: Any = None,
        target: Any = None,
        read: Mapping[str, Any] | None = None,
        calibrate: bool | None = None,
    ) -> Advice:
        """What to release in the step that begins now. For a network, each quantity is a mapping by reservoir.

        Parameters
        ----------
        date : str or date
            Such as "2026-12" or "2026-12-22". For monthly steps, any day stands for its month.
        storage : float or mapping
            Now, in the case's volume unit. A lake whose storage is fixed may be left out.
        inflow : float or mapping, optional
            The local inflow of the last step, in the case's flow unit; by default a typical one. A rule that knows the
            current inflow needs that of the step to come.
        outflow : float or mapping, optional
            The outflow of the last step, for the ramp limits. Without it they are left out.
        demand : float or mapping, optional
            A reservoir's demand in this step, if it is not the usual one.
        case : Case, str or path, optional
            A case of this river that covers the date, for its demands and limits; its inflows play no part. By default
            they are those of the training years' typical year.
        forecast : path, DataFrame, array or mapping, optional
            The local inflows from this step on: a table with a date and a column for each member, or an array with a
            row for each; for a network, one of those by reservoir. Of an archive, the latest issue that is known is
            used. The advice gets an `outlook`, and a rule of the kind "sdp" changes its order.
        target : float or mapping, optional
            The storage to end the forecast at or above. The outlook gives the chance of ending below it.
        read : mapping, optional
            The options of `read_series` for the forecast, such as ``{"unit": "cfs"}``.
        calibrate : bool, optional
            Whether to correct the forecast by the rule's `trust`. By default that is as the rule was fitted.

        Returns
        -------
        Advice
        """
        ahead: dict[str, Any] = {"forecast": forecast, "target": target, "read": read, "calibrate": calibrate}
        return today.advise(self, date, storage, inflow, outflow=outflow, demand=demand, case=case, **ahead)

    @property
    def _origin(self) -> str:
        return "edited" if self.edited else f"fitted on {' to '.join(self.trained_on)}"

    def summary(self) -> str:
        """The report that the command prints: the rule, and its scorecard."""
        how = [self._origin, f"knows the {self.knows} inflow"]
        how += [f"{self.method}, seed {self.seed}"] * (self.method is not None and not self.edited)
        how += [] if self.seconds is None else [duration(self.seconds)]
        how += ["interrupted: this is the best so far"] * (self.stop_reason == "interrupted")
        lines = [f"{self.case}: {self.kind} rule ({', '.join(how)})", "", *report.rule_lines(self)]
        if self.test is not None and not self.edited:
            lines += ["", *scorecard_lines(self, self.test)]
        return "\n".join(map(plain, [*lines, *assumed_lines(self.assumed_units)]))

    def _json(self, **which: Any) -> str:
        return json.dumps(self.model_dump(mode="json", **which), allow_nan=False)

    def to_json(self) -> str:
        """The rule and its scorecard as strict JSON. `load_rule` reads it back."""
        return self._json()

    def to_toml(self) -> str:
        """A rule of the kind "curves" as the file of a `WrittenRule`, which gives the same orders."""
        if self.zones is None:
            raise InputError(f"a rule of the kind {self.kind} has no zones to write down; fit one of the kind curves")
        return as_toml(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write rule.json, rule.csv and scorecard.json, as ``--out`` does; for "curves", also `to_toml` as curves.toml.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        """
        fit, card = self._json(include=set(Fit.model_fields)), self._json(exclude=_ONLY_IN_THE_RULE)
        written = [] if self.zones is None else [self.to_toml()]
        write_folder(folder, zip(FILES, (fit + "\n", csv_text(report.columns(self)), card + "\n", *written)))

    def to_dataframe(self) -> Any:
        """The rows of rule.csv as a pandas DataFrame."""
        return dataframe(report.columns(self))

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        return self.summary(), report.columns(self)

    def _figure(self) -> Any:
        from .plot import draw_rule

        return draw_rule(self, None if self.edited else self.test)

    def _document(self) -> Document:
        from .document import rule_document

        return rule_document(self, self._figure)

    def __repr__(self) -> str:
        return f"<Rule of the kind {self.kind} for {self.case!r}, {self._origin}>"


def _check_scorecard(rule: Rule) -> None:
    """A `Fit` checks itself whenever it is built."""
    if (test := rule.test) is None:
        return
    with located("test"):
        with located("time"):
            require_calendar(test.time, "a scorecard")
        steps, years = test.time.steps, math.ceil(test.time.steps / rule.year.time.steps)
        check_series(test, {"storage": (steps + 1,), "objective_by_year": (years,), "ordered": (steps,)})
        if test.rule.credited is not None or test.others or test.beats_simple_policies_credited is not None:
            require(test, "gain_credited", though="the policies are credited")
        for key, _, score in test.scores():
            with located(key):
                require(score, *["credited"] * (test.gain_credited is not None))
                require(score, *["reliability", "worst_shortage"] * (rule.year.objective == "supply"))
                check_names("end_storage", score.end_storage, [item.name for item in rule.year.reservoirs], "year")


def _rule_file(path: str | os.PathLike[str]) -> Path:
    """A folder stands for its rule.json."""
    file = as_path(path)
    return file / FILES[0] if os.path.isdir(file) else file


def load_rule(path: str | os.PathLike[str], function: PolicyFunction | None = None) -> Rule | Any:
    """Read a stored rule, or a written one.

    Parameters
    ----------
    path : str or path
        Its rule.json, or the folder that ``--out`` or `Rule.save` wrote; or a .toml file.
    function : callable, optional
        For the kind "policy", the function that was fitted. Without it such a rule can be read, but not run.

    Returns
    -------
    Rule or WrittenRule
        The second for a .toml file.

    Examples
    --------
    >>> import reservopt as ro
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ro.fit_rule("century-synthetic").save(folder)
    ...     ro.load_rule(folder).kind
    'sdp'
    """
    file, fix = _rule_file(path), "name the rule.json that `reservopt rule --out` wrote, or fit the rule again"
    if file.suffix.lower() == ".toml":
        if function is not None:
            raise InputError(f"{file}: holds a written rule, which has no function; leave that out")
        return read_written(file)
    data = read_json(file, fix)
    with located(file):
        if not data.keys() & {"table", "zones", "year"}:
            raise InputError(f"does not hold a rule; {fix}")
        rule = load_model(Rule, data, _check_scorecard, "correct it, or fit the rule again")
        if function is None:
            return rule
        if rule.policy is None:
            raise InputError(f"holds a rule of the kind {rule.kind}, which has no function; leave that out")
        policy, doubts = rule.policy.with_code(function)
    if doubts:
        warnings.warn(f"{file}: {doubts[0]}", stacklevel=2)
    return rule.replace(policy=policy, warnings=[*rule.warnings, *doubts])


def with_scorecard(file: Path, scorecard: Path | None) -> Rule:
    """A stored rule, with the scorecard that `save` wrote beside it if that is still this rule's."""
    rule, fix = load_rule(file), "delete it, or fit the rule again"
    if scorecard is None or not scorecard.exists() or rule.test is not None:
        return rule
    card, own = read_json(scorecard, fix), rule.model_dump(mode="json", include=set(Fit.model_fields))
    if any(card[key] != own[key] for key in card.keys() & own.keys()):
        return rule.replace(warnings=[f"{scorecard.name} is that of another rule, and was left out"])
    with located(scorecard):
        return load_model(Rule, card | own, _check_scorecard, fix)


def as_rule(given: Any) -> Rule | WrittenRule | Policy:
    """A rule, from itself or its file."""
    if isinstance(given, str | os.PathLike):
        return load_rule(given)
    if not isinstance(given, Rule | WrittenRule | Policy):
        fix = "write ro.Policy(function)" if callable(given) else "a Policy will do too"
        raise InputError(
            f"rule: should be what fit_rule or load_rule returns, or a file, not {type(given).__name__}; {fix}"
        )
    return given


def rule_files(path: str | os.PathLike[str]) -> list[Path]:
    """A rule's file, and any that it names."""
    file = _rule_file(path)
    if file.suffix.lower() != ".toml":
        return [file]
    return [file, *(Path(reference["file"]) for reference in read_written(file).named_files())]
