"""Ask the two plants of a synthetic valley for more and more firm output, and see what its farms lose."""

import reservopt as ro

case = ro.load_case("valley-synthetic")

for firm_mw in (10, 14, 16, 25):
    result = ro.solve(case.replace(firm_mw=firm_mw))
    if result.feasible:
        farms = result.reservoirs["highland"].withdrawals["farms"]
        print(f"{firm_mw} MW: the farms get {farms.taken.sum() / farms.demand.sum():.0%} of their demand")
    else:
        print(f"{firm_mw} MW cannot be kept: {result.infeasibility.message}")
