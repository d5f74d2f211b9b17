import pytest

import reservopt as ro
from tests.io.files import write


@pytest.fixture
def read(tmp_path):
    """Reads a text as a file. What the reader had to report is then in `read.notes`."""

    def run(text, time, **options):
        run.notes = []
        return ro.read_series(write(tmp_path, text), time=time, notes=run.notes, **options).tolist()

    return run
