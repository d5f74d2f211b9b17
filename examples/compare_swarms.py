"""Run two swarms with several seeds on 15 generators, and set them against the proven optimum."""

import reservopt as ro

study = ro.compare("dispatch-15", ["css", "pso"], runs=5, seed=1, evaluations=2000)
print(study.summary())
