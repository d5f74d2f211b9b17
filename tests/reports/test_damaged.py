"""A damaged stored file is refused by its name; or else its report can be written."""

import json

import pytest

import reservopt as ro
from reservopt.reports.diagram import rows
from reservopt.reports.page import _grids
from reservopt.stored import load_stored
from tests.formats.damage import mutants
from tests.reports.kinds import MAKERS, made


@pytest.mark.slow
@pytest.mark.parametrize("kind", MAKERS)
def test_every_field(kind, tmp_path):
    file, refusals = tmp_path / "stored.json", 0
    for place, content in mutants(json.loads(made(kind).to_json())):
        if place[0] == "year" and len(place) > 2:
            continue  # A rule's year is a case, which the tests of cases damage.
        file.write_text(json.dumps(content))
        try:
            loaded = load_stored(file)
        except ro.InputError as error:
            assert str(error).startswith(str(file)), place
            refusals += 1
            continue
        try:
            document = loaded._document()
            _grids(document.all_tables)
            assert document.about is None or len(rows(document.about)) == len(document.about.sites)
        except Exception as error:
            error.add_note(f"with damage at {place}")
            raise
    assert refusals
