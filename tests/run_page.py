"""Run the examples of one page of the manual in the current folder, in order and in one namespace.

This is a script so that each page gets a process of its own, in which nothing has been imported for it.
"""

import contextlib
import io
import re
import shlex
import sys
from pathlib import Path

BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def without_noise(text):
    return re.sub(r"[\d.]+ m?s\b", "", text).strip()


def commands(block):
    """What the `reservopt` commands of a block print."""
    from reservopt.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for line in re.findall(r"(?:^|bin/)reservopt (.*)", block, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == (3 if line.endswith("# exits 3") else 0), line
    return printed.getvalue()


def run(page):
    namespace, printed = {}, ""
    for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, str(page), "exec"), namespace)
        elif language == "output":
            assert without_noise(body) in without_noise(printed), (
                f"the page has\n{body}\nbut this was printed:\n{printed}"
            )
        elif language == "sh":
            printed += commands(body)


if __name__ == "__main__":
    run(Path(sys.argv[1]))
