"""The base of all cases, settings and results: validation with readable errors."""

import functools
import inspect
import json
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic.fields import FieldInfo

from reservopt_kernels.compiler.timing import off_the_clock

from ..errors import InputError, suggestion

_SHOWN_ERRORS = 10

TOP_LEVEL = dict.fromkeys(
    ("objective", "price", "firm_mw", "soft", "demand_mw", "generator"),
    "it is a top-level key; move it above the first [table]",
)


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """A path such as `reservoir 'dez': plant: efficiency`."""
    parts: list[str] = []
    for key in location:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, str) or not parts:
            parts.append(str(key))
        else:
            name = data.get("name") if isinstance(data, Mapping) else None
            parts[-1] += f" {name!r}" if isinstance(name, str) else f" {key + 1}"
    return "".join(f"{part}: " for part in parts)


def _readable(error: ValidationError, data: Any) -> InputError:
    lines = []
    for item in error.errors()[:_SHOWN_ERRORS]:
        if item["type"] == "value_error":
            problem = str(item["ctx"]["error"])
        elif item["type"] == "missing":
            problem = "is missing; add it"
        elif item["type"] in ("model_type", "dict_type"):
            problem = f"should be a table of keys, not {reprlib.repr(item['input'])}"
        elif item["type"] in ("tuple_type", "list_type") or item.get("ctx", {}).get("class") == "Sequence":
            problem = f"should be a list (or a table in [[double brackets]]), not {reprlib.repr(item['input'])}"
        else:
            problem = f"{item['msg'].removeprefix('Input ')}, not {reprlib.repr(item['input'])}"
        lines += [_place(item["loc"], data) + line for line in problem.split("\n")]
    return InputError("\n".join(lines))


def _spellings(model: type[BaseModel]) -> list[str]:
    """The fields as a file spells them."""
    return [f.validation_alias if isinstance(f.validation_alias, str) else n for n, f in model.model_fields.items()]


@functools.cache
def _keys(model: type[BaseModel]) -> frozenset[str]:
    """Every key that a model takes."""
    return frozenset([*model.model_fields, *_spellings(model)])


@functools.cache
def _names(model: type[BaseModel]) -> set[str]:
    """The fields' names. The models that share this set are frozen, so none changes it."""
    return set(model.model_fields)


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    default = inspect.Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)


if TYPE_CHECKING:
    # Through pydantic's own metaclass, a checker learns the keywords of each model's constructor.
    from pydantic._internal._model_construction import ModelMetaclass as _Meta
else:

    class _Meta(type(BaseModel)):
        # Only a direct call passes here, so a nested model's errors are translated once, with their full path.
        def __call__(cls, *args: Any, **fields: Any) -> Any:
            try:
                return super().__call__(*args, **fields)
            except ValidationError as error:
                raise _readable(error, fields) from None

        # `help` and the reference show what is meant for users, not pydantic's methods and validators.
        def __dir__(cls) -> list[str]:
            return sorted({name for base in cls.__mro__ for name in vars(base).get("SHOWN", ())})

        @property
        def __signature__(cls) -> inspect.Signature:
            return inspect.Signature([_parameter(name, field) for name, field in cls.model_fields.items()])

        @__signature__.setter
        def __signature__(cls, _: Any) -> None:
            pass


class Model(BaseModel, metaclass=_Meta):
    """An immutable, validated set of fields. Anything wrong raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    SHOWN: ClassVar[tuple[str, ...]] = ("replace",)
    """The methods and properties that a class adds to the public interface. Any other is for the library itself."""

    MISPLACED: ClassVar[dict[str, str]] = {}
    """For a key that belongs to another table and often lands in this one, where to move it."""

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        """Pydantic builds a class's validator on first use. That is loading, and no part of a result's `seconds`."""
        with off_the_clock():
            return super().model_rebuild(**options)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        # `dict` comes first because asking an abstract class is slow.
        if isinstance(data, (dict, Mapping)) and not _keys(cls).issuperset(data):
            shown = [key for key in data if key not in _keys(cls)][:_SHOWN_ERRORS]
            fixes = (cls.MISPLACED.get(key) or suggestion(key, _spellings(cls)) for key in shown)
            raise InputError("\n".join(f"unknown key {key!r}; {fix}" for key, fix in zip(shown, fixes)))
        return data

    @classmethod
    @functools.cache
    def default(cls) -> Self:
        """The model with no field given. A model is immutable, so one serves every caller."""
        return cls()

    @classmethod
    def unchecked(cls, rows: Iterable[dict[str, Any]]) -> list[Self]:
        """A model for each row, which becomes its `__dict__`: all fields, in order and of exactly their types.

        This is for the many small parts of a result that the library makes itself. Validating a hundred would outlast
        the solve, and so would `model_construct`.
        """
        models, names, new, put = [], _names(cls), object.__new__, object.__setattr__
        for row in rows:
            model = new(cls)
            put(model, "__dict__", row)
            put(model, "__pydantic_fields_set__", names)
            put(model, "__pydantic_extra__", None)
            put(model, "__pydantic_private__", None)
            models.append(model)
        return models

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed.

        Parameters
        ----------
        **changes
            New values, by the names of the class's parameters.
        """
        return type(self)(**({name: getattr(self, name) for name in self.model_fields_set} | changes))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's copy, except that an `update` is checked and takes effect, as with `replace`."""
        copy = super().model_copy(deep=deep)
        return copy.replace(**update) if update else copy

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and type(other) is type(self)
            and self.model_dump(mode="json") == other.model_dump(mode="json")
        )


def _is_default(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, dict | list | tuple) and not value)


class Extended(Model):
    """A model that is stored, and has gained fields since its first release."""

    LATER_KEYS: ClassVar[tuple[str, ...]] = ()
    """The fields that the first release lacked. A dump leaves them out while they are at their defaults, so that a case
    or a rule without them keeps the digest under which its studies were stored."""

    @model_serializer(mode="wrap")
    def _dump(self, dump: Callable[[Any], dict[str, Any]]) -> Any:
        content = dump(self)
        for key in self._left_out():
            content.pop(key, None)
        return content

    def _left_out(self) -> list[str]:
        """The keys that a dump does without."""
        return [key for key in self.LATER_KEYS if _is_default(getattr(self, key))]


def strict_json(model: Model) -> str:
    """A model as JSON that any parser reads, so with no NaN and no infinity."""
    return json.dumps(model.model_dump(mode="json"), allow_nan=False)


def parse(kind: type[Model], data: Any) -> Any:
    """Build a model from a mapping that came out of a file."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise _readable(error, data) from None
