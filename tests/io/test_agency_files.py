"""Synthetic files in the shapes that agencies publish, each with what reading it must give."""

import json

import pytest

import reservopt as ro
from tests.faults import FAULTS

ROWS = json.loads((FAULTS / "files/expected.json").read_text(encoding="utf-8"))


def holds(expect, values, refusal, notes):
    if "any_of" in expect:
        return any(holds(choice, values, refusal, notes) for choice in expect["any_of"])
    if "values" in expect:
        return values == pytest.approx(expect["values"])
    text = refusal if "refusal_contains" in expect else " ".join(notes)
    return all(word.lower() in text.lower() for word in next(iter(expect.values())))


@pytest.mark.parametrize("row", ROWS, ids=[row["file"] for row in ROWS])
def test_the_expected_outcome(row):
    path, values, refusal, notes = FAULTS / "files" / row["file"], None, "", []
    try:
        values = ro.read_series(path, notes=notes, **row["call"]).tolist()
    except ro.InputError as error:
        refusal = str(error).replace(str(path), "")
    notes = [note.replace(str(path), "") for note in notes]
    assert holds(row["expect"], values, refusal, notes), (values, refusal, notes)
