import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a report's time. `test_browser.py` draws every kind."""
    from reservopt.reports import page
    from reservopt.reports.charts import Picture

    monkeypatch.setattr(page, "rendered", lambda chart: Picture(chart.caption, "", 1, 1, None))
