import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of cases on other people's data, which the project does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "cases" / "outside"
    if not folder.is_dir():
        pytest.skip("needs third-party data in ../shared/cases/outside")
    return folder


@pytest.fixture
def eager_team(monkeypatch):
    """A short run would otherwise be over before its threads had been called."""
    monkeypatch.setattr("reservopt.swarm.team.usable_cores", lambda: 8)
    monkeypatch.setattr("reservopt.swarm.team.Pace.wants_team", lambda _: True)
    monkeypatch.setattr("reservopt.swarm.team.Pace.team_iterations", lambda _: 3)


@pytest.fixture(scope="session", autouse=True)
def heeded_ctrl_c():
    """A shell's background job ignores Ctrl-C, and passes that on. The tests that send it would then wait for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
