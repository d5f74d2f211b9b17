"""Every public name documents its parameters, with their true defaults, and has an example that runs."""

import ast
import doctest
import inspect
import pydoc
import re
from importlib import metadata

import pytest

import reservopt as ro
import reservopt_kernels as kernels

PUBLIC = {name: getattr(package, name) for package in (ro, kernels) for name in package.__all__}
ENTRY = re.compile(r"^([*\w, ]+?)(?: : (.*))?\n    \S", re.MULTILINE)


def entries(thing):
    """What the Parameters or Attributes section says of each name's type."""
    section = re.search(r"(?:Parameters|Attributes)\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(thing), re.DOTALL)[1]
    return {name.strip(" *"): kind for names, kind in ENTRY.findall(section) for name in names.split(",")}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"InputError"}))
def test_every_parameter_is_documented_with_its_default(name):
    parameters, documented = inspect.signature(PUBLIC[name]).parameters, entries(PUBLIC[name])
    assert documented.keys() == parameters.keys()
    if "Attributes\n" in inspect.getdoc(PUBLIC[name]):
        return
    for key, parameter in parameters.items():
        stated = re.search(r"default (.*)", documented[key])
        if stated:
            assert ast.literal_eval(stated[1]) == parameter.default, key
        else:
            assert parameter.default in (None, parameter.empty, ro.Units(), (), {}), key


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_help_shows_the_parameters_and_no_validators():
    text = pydoc.render_doc(ro.Reservoir, renderer=pydoc.plaintext)
    assert "replace(" in text and "alidat" not in text
    assert text.count("\n") < 100


def test_the_version():
    assert ro.__version__ == metadata.version("reservopt")
