"""What every result with a plot shares: a solve's, a study's, a rule and a yield."""

import os
from typing import Any

from ..core.model import Model
from ..core.notebook import as_html
from .saving import check_plot_path, save_plot


class Drawable(Model):
    """A result that can be drawn. Its `str` is its one-line `repr`, and not pydantic's list of every field."""

    def _figure(self) -> Any:
        """Draw the Matplotlib figure. Matplotlib may be imported only in here."""
        raise NotImplementedError

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the picture that ``--plot`` saves. This needs the ``plot`` extra.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to save it in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        check_plot_path(path)
        return save_plot(self._figure(), path)

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        """The summary, and the columns of the table that a notebook shows under it."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def __str__(self) -> str:
        return repr(self)
