"""The JSON Schema of a case file, made from the models and their docstrings, so that it cannot fall behind them.

It checks the shape of a file and the names of its keys. What needs several keys or a data file is left to `load_case`.
"""

import inspect
import re
import types
import typing
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from .core.fields import Form
from .dispatch.case import DispatchCase
from .hydrothermal.case import HydrothermalCase
from .tables.options import DESCRIPTIONS, FileOptions, SeriesOptions
from .water.case import Case
from .water.files.curve_file import CurveOptions
from .water.model.curves import AXES
from .water.model.ratings import RATING_AXES
from .water.model.routing import MUSKINGUM_KEYS

Schema = dict[str, Any]

_ENTRY = re.compile(r"^([\w, ]+?) : .*\n((?:    .*\n?)+)", re.MULTILINE)
_TYPES = {float: "number", int: "integer", str: "string", bool: "boolean"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_EXACT_INTEGERS = 2**53
_NUMBER = {"type": "number"}
_NUMBERS = {"type": "array", "items": _NUMBER}
_FILE = {"type": "string", "description": "A CSV or other text file, a workbook or a .mat file, relative to this file."}


def _table(properties: Schema, required: Iterable[str] = ()) -> Schema:
    found = {"type": "object", "properties": properties, "additionalProperties": False}
    return found | ({"required": list(required)} if required else {})


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _or_file(schema: Schema) -> Schema:
    return {"anyOf": [schema, _reference("table file")]}


def _file(options: type[BaseModel], without: Sequence[str] = ()) -> Schema:
    """A reference to a data file. The readers take several forms of each option, so only their names are held to."""
    properties = {"file": _FILE}
    for name, field in options.model_fields.items():
        if not name.startswith(tuple(without)):
            choices = {key: value for key, value in _of_type(field.rebuild_annotation(), {}).items() if key == "enum"}
            properties[name] = choices | {"description": DESCRIPTIONS[name]}
    return _table(properties, ["file"])


def _series() -> Schema:
    unit = {"type": "string", "description": "The unit of these numbers, if it is not the case's."}
    monthly = _NUMBERS | {"minItems": 12, "maxItems": 12, "description": "January to December, for every year."}
    values = {"anyOf": [_NUMBER, _NUMBERS], "description": "One number, or one for each step."}
    inline = (
        _table({"monthly": monthly, "unit": unit}, ["monthly"]),
        _table({"values": values, "unit": unit}, ["values"]),
    )
    return {"anyOf": [_NUMBER, _NUMBERS, *inline, _file(SeriesOptions)]}


def _points(axes: tuple[str, str]) -> Schema:
    return _table(
        {axis: _NUMBERS | {"minItems": 2, "description": f"The {axis} of each point."} for axis in axes}, axes
    )


def _curve_file(*axes: str) -> Schema:
    others = [axis for pair in (AXES | RATING_AXES).values() for axis in pair if axis not in axes]
    return _file(CurveOptions, others)


def _curve(axes: tuple[str, str]) -> Schema:
    polynomial = {"polynomial": _NUMBERS | {"minItems": 1, "description": "The coefficients, the constant first."}}
    return {"anyOf": [_NUMBER, _points(axes), _table(polynomial, ["polynomial"]), _curve_file(*axes)]}


def _rating(kind: str, axis: str, value: str) -> Schema:
    axes = [axis, *["storage"] * (axis == "level")]
    number = _NUMBER | {"minimum": 0} | ({"maximum": 1} if kind == "efficiency" else {})
    tables = [_points((name, value)) for name in axes]
    return {"anyOf": [*[number] * (kind != "spillway"), *tables, _curve_file(*axes, value)]}


def _routing() -> Schema:
    words = "The travel time through the reach, in hours.", "The weight of the inflow in the reach's storage, 0 to 0.5."
    muskingum = {key: _NUMBER | {"minimum": 0, "description": text} for key, text in zip(MUSKINGUM_KEYS, words)}
    return {"anyOf": [_NUMBERS | {"minItems": 1}, _table(muskingum, MUSKINGUM_KEYS)]}


def _of_form(form: Form) -> Schema:
    if form.name == "prices":
        words = "The price at which {} may be missed."
        return _table({key: _NUMBER | {"minimum": 0, "description": words.format(key)} for key in form.choices})
    if form.name == "step":
        return {"anyOf": [{"enum": list(form.choices)}, {"type": "string", "pattern": r"^(\d+\.?\d*|\.\d+) ?h$"}]}
    forms: dict[str, Schema] = {
        "numbers": _NUMBERS,
        "earlier": {"anyOf": [_NUMBER, _NUMBERS]},
        "rows": {"type": "array", "items": _NUMBERS},
        # An editor hands a TOML date to the schema as text.
        "date": (date := {"type": "string", "pattern": r"^\d{4}-?\d\d"}),
        "dates": {"type": "array", "items": date, "minItems": 2},
    }
    return forms.get(form.name) or _reference(form.name)


def _of_type(kind: Any, definitions: Schema) -> Schema:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        notes = [item for note in parts[1:] for item in (note.metadata if isinstance(note, FieldInfo) else [note])]
        if forms := [note for note in notes if isinstance(note, Form)]:
            return _of_form(forms[-1])
        found = _of_type(parts[0], definitions)
        for note in notes:
            if choices := getattr(getattr(note, "func", None), "keywords", {}).get("known"):
                return {"enum": list(choices)}
            limits = {key: getattr(note, name) for name, key in _BOUNDS.items() if hasattr(note, name)}
            found = found | {key: limit for key, limit in limits.items() if abs(limit) < _EXACT_INTEGERS}
        return found
    if origin in (typing.Union, types.UnionType):
        (given,) = (part for part in parts if part is not types.NoneType)  # TOML has no null.
        return _of_type(given, definitions)
    if origin is Sequence:
        return {"type": "array", "items": _of_type(parts[0], definitions)}
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        definitions[kind.__name__] = _of_model(kind, definitions)
        return _reference(kind.__name__)
    return {"type": _TYPES[kind]} if kind in _TYPES else {}


def _descriptions(model: type[BaseModel]) -> dict[str, str]:
    """What the section Parameters of a docstring says of each field."""
    section = (inspect.getdoc(model) or "").partition("Parameters\n")[2].partition("\n\n")[0]
    return {name: " ".join(text.split()) for names, text in _ENTRY.findall(section) for name in names.split(", ")}


def _of_model(model: type[BaseModel], definitions: Schema) -> Schema:
    descriptions, properties, required = _descriptions(model), Schema(), []
    for name, field in model.model_fields.items():
        key = field.validation_alias if isinstance(field.validation_alias, str) else name
        own = _of_type(field.rebuild_annotation(), definitions)
        own = _or_file(own) if key in ("generator", "b", "b0") else own
        # In draft 7, whatever stands beside a reference is ignored.
        properties[key] = ({"allOf": [own]} if "$ref" in own else own) | {"description": descriptions[name]}
        if isinstance(field.default, str | float | int):
            properties[key]["default"] = field.default
        required += [key] * field.is_required()
    return _table(properties, required)


def case_file_schema() -> Schema:
    """In draft 7, which the editors of TOML read. The tables that a file has decide which kind of case it is."""
    definitions = {"series": _series(), "table file": _file(FileOptions)}
    definitions |= {name: _curve(axes) for name, axes in AXES.items()}
    definitions |= {name: _rating(name, *axes) for name, axes in RATING_AXES.items()} | {"routing": _routing()}
    for kind in (Case, DispatchCase, HydrothermalCase):
        _of_type(kind, definitions)
    even = {"required": ["steps", "step"], "not": {"required": ["edges"]}}
    uneven = {"required": ["edges"], "not": {"anyOf": [{"required": [key]} for key in ("start", "step")]}}
    definitions["Time"]["anyOf"] = [even, uneven]
    with_generators = {
        "if": {"required": ["reservoir"]},
        "then": _reference(HydrothermalCase.__name__),
        "else": _reference(DispatchCase.__name__),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "reservopt case file",
        "description": "Reservoirs, generators or both, with a horizon and an objective.",
        "type": "object",
        "if": {"required": ["generator"]},
        "then": with_generators,
        "else": _reference(Case.__name__),
        "definitions": definitions,
    }
