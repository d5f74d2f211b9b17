"""Synthetic archives of forecasts of a known skill, made with a model of the inflows that is not the rules' own.

The logarithm of a month's inflow, standardised, follows the last month's with that month's correlation, and the rest of
it is the *innovation* e. A forecast of skill r sees the signal y = r e + sqrt(1 - r**2) noise, and each of its members
has the innovation r y + sqrt(1 - r**2) noise of its own. Each issue draws its signals anew.
"""

from typing import Any

import numpy as np

import reservopt as ro

MEMBERS, LEADS = 30, 6


def archive(
    case: ro.Case, skill: float, seed: int, *, first: int = 1, wetter: float = 1.0, members: int = MEMBERS
) -> Any:
    """A DataFrame for one lake in monthly steps, with an issue in each from `first` on. All flows are `wetter`."""
    import pandas as pd  # asv imports every module here, in an environment without it.

    logs, count, rng = np.log(np.maximum(case.reservoirs[0].inflow, 1e-3)), case.time.steps, np.random.default_rng(seed)
    time: Any = case.time.replace(steps=count + LEADS)
    own = [np.flatnonzero(time.months[:count] == month) for month in range(12)]
    mean, spread = (np.array([figure(logs[steps]) for steps in own])[time.months] for figure in (np.mean, np.std))
    scores = (logs - mean[:count]) / spread[:count]
    memory = np.array([np.corrcoef(scores[t[t > 0]], scores[t[t > 0] - 1])[0, 1] for t in own])[time.months]
    noise, doubt = np.sqrt(1 - memory**2), np.sqrt(1 - skill**2)
    came = np.append((scores - memory[:count] * np.roll(scores, 1)) / noise[:count], rng.normal(size=LEADS))
    issues = np.arange(first, count)
    steps, score = issues[:, None] + np.arange(LEADS), scores[issues - 1, None]
    signal = skill * came[steps] + doubt * rng.normal(size=steps.shape)
    flows = np.empty((*steps.shape, members))
    for lead, t in enumerate(steps.T[..., None]):
        innovation = skill * signal[:, lead, None] + doubt * rng.normal(size=(len(issues), members))
        score = memory[t] * score + noise[t] * innovation
        flows[:, lead] = wetter * np.exp(mean[t] + spread[t] * score)
    dates = np.array(time.dates)
    table = pd.DataFrame(flows.reshape(-1, members), columns=[f"m{k + 1}" for k in range(members)])
    table.insert(0, "date", dates[steps.ravel()])
    table.insert(0, "issued", dates[issues.repeat(LEADS)])
    return table
