"""Checking where a report is to go, and writing it there. The libraries are imported only when one is written."""

import os
import warnings

from ..core.document import Document
from ..core.files import as_path, check_writable, write_atomic
from ..errors import InputError, import_extra

_LIBRARIES = {".html": ("jinja2", "matplotlib"), ".htm": ("jinja2", "matplotlib"), ".xlsx": ("xlsxwriter",)}


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Refuse a report that cannot be made or saved. Call it before the work that the report is of."""
    file = as_path(path)
    if file.suffix.lower() not in _LIBRARIES:
        fix = "end the name in .html or .xlsx" + "; a browser prints the first as a PDF" * (
            file.suffix.lower() == ".pdf"
        )
        raise InputError(f"{file}: is not a known kind of report; {fix}")
    check_writable([file])
    for library in _LIBRARIES[file.suffix.lower()]:
        import_extra(library, "report", "a report")


def save_report(document: Document, path: str | os.PathLike[str], command: str | None) -> None:
    """Write a page or a workbook. `command` is the one that made the result, if that is known."""
    if (file := as_path(path)).suffix.lower() == ".xlsx":
        from .workbook import as_workbook

        write_atomic(file, as_workbook(document, command))
        return
    from .page import as_page

    page, problems = as_page(document, command)
    write_atomic(file, page)
    for problem in problems:
        warnings.warn(problem, stacklevel=3)  # At the line that called `report`.
