"""When a team of threads stands down. The times are made up, so nothing here is timed."""

from reservopt.swarm.team import Pace


def timed_alone(running=0.04):
    pace = Pace()
    assert not pace.wants_team()
    pace.note_alone(40, 0.04, running)
    return pace


def test_a_thread_without_a_core_of_its_own_calls_no_team():
    pace = timed_alone(running=0.02)
    assert not pace.wants_team()
    pace.note_alone(40, 0.04, 0.04)
    assert pace.wants_team()


def test_a_faster_team_stays_through_one_slow_call_but_not_for_ever():
    pace = timed_alone()
    for _ in range(1000):
        pace.note_team(40, 0.025)
    pace.note_team(40, 0.11)
    assert pace.wants_team()
    pace.note_team(40, 0.11)
    assert not pace.wants_team()


def test_a_team_that_is_three_times_slower_costs_a_few_percent():
    pace, seconds, calls, trials = timed_alone(), 0.0, 5000, 0
    for _ in range(calls):
        if pace.wants_team():
            pace.note_team(40, 0.12)
            seconds, trials = seconds + 0.12, trials + 1
        else:
            pace.note_alone(40, 0.04, 0.04)
            seconds += 0.04
    assert trials > 1 and seconds < 1.03 * 0.04 * calls


def test_a_team_gets_longer_calls_until_it_is_starved():
    pace, sizes = timed_alone(), []
    for share in (1.1, 1.1, 0.6, 0.6, 2.1, 0.6):
        assert pace.wants_team() == (len(sizes) < 5)
        sizes.append(pace.team_iterations())
        pace.note_team(sizes[-1], share * 0.001 * sizes[-1])
    assert sizes == [2, 4, 8, 16, 32, 2]
