"""The two kinds of case."""

from typing import TypeAlias

from .case import Case
from .dispatch import DispatchCase

AnyCase: TypeAlias = Case | DispatchCase
