"""What editors and notebooks are given: the schema of a case file, the types, and results as tables."""

import json
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import jsonschema
import pytest

import reservopt as ro
from reservopt.cases import builtin_cases
from reservopt.cli import main
from reservopt.core import keywords
from reservopt.core.options import ALL_OPTIONS
from reservopt.methods import METHODS
from reservopt.rules.fit import OPTIONS as RULE_OPTIONS
from reservopt.rules.tables import KINDS
from reservopt.schema import case_file_schema
from reservopt.studies.entrants import STUDY_OPTIONS
from reservopt.swarm.names import SWARMS
from tests.run_page import BLOCK

VALIDATOR = jsonschema.Draft7Validator(case_file_schema())
LAKE = 'objective = "supply"\n[time]\nsteps = 3\nstep = "day"\n[[reservoir]]\nname = "a"\nmax_storage = 1\n'


def faults(text):
    """As an editor sees a file, which has its dates as text."""
    return [error.message for error in VALIDATOR.iter_errors(json.loads(json.dumps(tomllib.loads(text), default=str)))]


def test_the_command_prints_a_valid_schema(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    jsonschema.Draft7Validator.check_schema(schema)
    assert "energy" in schema["definitions"]["Case"]["properties"]["objective"]["enum"]


def test_every_key_has_a_description():
    def bare(schema):
        if isinstance(schema, dict):
            yield from (key for key, own in schema.get("properties", {}).items() if not own.get("description"))
        for part in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
            yield from bare(part)

    assert list(bare(case_file_schema())) == []


def test_the_built_in_cases_and_those_of_the_manual_fit():
    texts = {name: path.read_text(encoding="utf-8") for name, path in builtin_cases().items()}
    for page in (Path(__file__).parents[2] / "docs").rglob("*.md"):
        blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
        texts |= {f"{page.name}: {title}": body for _, title, body in blocks if title.endswith(".toml")}
    # A written rule has a table for each reservoir's name, where a case has a list of them.
    texts = {name: text for name, text in texts.items() if not isinstance(tomllib.loads(text).get("reservoir"), dict)}
    assert len(texts) > 15 and {name: found for name, text in texts.items() if (found := faults(text))} == {}


def test_real_cases_fit(outside):
    paths = [path for folder in ("real", "rivers", "hours") for path in (outside / folder).rglob("*.toml")]
    assert {path: found for path in paths if (found := faults(path.read_text(encoding="utf-8")))} == {} and paths


@pytest.mark.parametrize(
    "line",
    [
        "inflw = 1",
        'inflow = "ten"',
        "inflow = { monthly = [1, 2] }",
        'inflow = { file = "a.csv", colum = "q" }',
        "level_curve = { storage = [0, 1], area = [0, 1] }",
        "delay_steps = -1",
        "soft = { demand = 1 }",
        "[reservoir.plant]\ntailwater = 0",
        '[units]\nflow = "litres"',
        '[[generator]]\nname = "g"\nmax_mw = 1\ncost = { linear = 1 }',
    ],
)
def test_a_mistake_does_not_fit(line):
    assert not faults(LAKE) and faults(LAKE + line)


def test_the_typed_keywords_are_those_that_are_taken():
    def settings(methods):
        return {name for kind, _ in methods.values() for name in kind.model_fields}

    of_rules = {name for kind in KINDS.values() for name in kind.model_fields}
    assert keywords.SolveKeywords.__optional_keys__ == {*ALL_OPTIONS, *settings(METHODS)}
    assert keywords.StudyKeywords.__optional_keys__ == {*STUDY_OPTIONS, *settings(METHODS)}
    assert keywords.RuleKeywords.__optional_keys__ == {*RULE_OPTIONS, *settings(SWARMS), *of_rules}


class Tags(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.seen, self.text = [], []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.seen.append(tag)

    def handle_data(self, data):
        self.text.append(data)


def test_results_show_as_tables_with_their_names_as_text():
    case = ro.load_case("goupitan")
    result = Tags(ro.solve(case.replace(name="<b>", reservoirs=[case.reservoirs[0].replace(name="<script>")])))
    assert result.seen.count("tr") == 13 and "<script>" in result.text and not {"b", "script"} & {*result.seen}
    assert "INFEASIBLE" in Tags(ro.simulate(case, outflow=2000)).text[0]
    rule = ro.fit_rule("century-synthetic")
    assert Tags(rule).seen.count("tr") == 26 and "10,908 rows" in "".join(Tags(rule).text)
    study = ro.compare(case, ["pso"], runs=2, seed=1, evaluations=200)
    for shown in (study, ro.firm_yield(case), rule.advise("2026-12", 300), ro.solve("dispatch-15")):
        assert Tags(shown).seen.count("tr") > 2
