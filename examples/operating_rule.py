"""Fit a rule to a synthetic century of inflows, score it on years that it has not seen, and ask it what to release."""

import reservopt as ro

SMALLEST_CUT = 0.15  # The demand is met in full, or cut by at least this share.

trial = ro.fit_rule("century-synthetic", smallest_cut=SMALLEST_CUT)
for name, score in (("standard policy", trial.test.standard_policy), ("rule", trial.test.rule)):
    print(f"{name}: worst shortage {score.worst_shortage:.0%}, reliability {score.reliability:.0%}")

# For use, fit it to the whole record.
rule = ro.fit_rule("century-synthetic", smallest_cut=SMALLEST_CUT, test_from=None)
print(rule.advise(date="2026-12", storage=212, inflow=12).summary())
