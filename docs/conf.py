"""Builds the manual as a site. The pages stay plain Markdown, so the little that only a site needs is done here."""

import re
from typing import Any

import reservopt

project, release = "reservopt", reservopt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "inherited-members": True, "member-order": "bysource"}
autodoc_typehints = "none"
# As a plain list, an entry may name several attributes. Sphinx's own style would take all but the last for a type.
napoleon_custom_sections = [("Attributes", "params_style")]

_PLAIN_TEXT = ("csv", "output")


def _fence(found: re.Match[str]) -> str:
    language, title = found.groups()
    return f"```{{code-block}} {'text' if language in _PLAIN_TEXT else language}" + f"\n:caption: {title}\n" * bool(
        title
    )


def _for_the_site(*arguments: Any) -> None:
    """Show the file name of an example as its caption, and send links to the README to the front page."""
    source = arguments[-1]
    text = re.sub(r'^```(\w+)(?: title="([^"]+)")?$', _fence, source[0], flags=re.MULTILINE)
    source[0] = text.replace("](../../README.md)", "](../index.md)")


def _only_what_is_shown(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool | None:
    """A class's fields are in its Parameters section already, so only its methods and properties follow."""
    return True if what != "module" and not (callable(member) or hasattr(member, "__get__")) else None


def setup(app: Any) -> None:
    app.connect("source-read", _for_the_site)
    app.connect("include-read", _for_the_site)
    app.connect("autodoc-skip-member", _only_what_is_shown)
