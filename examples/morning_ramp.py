"""Dispatch three synthetic generators through a morning, in which the slow one must rise ahead of the peak."""

import reservopt as ro

case = ro.DispatchCase(
    time=ro.Time(step="hour", steps=6),
    demand_mw=[300, 300, 350, 500, 700, 650],
    generators=[
        ro.Generator(name="nuclear", max_mw=300, cost={"linear": 10}),
        ro.Generator(name="coal", max_mw=400, cost={"linear": 30, "quadratic": 0.01}, ramp_up_mw=80),
        ro.Generator(name="gas", max_mw=200, cost={"linear": 70, "quadratic": 0.05}),
    ],
)
result = ro.solve(case)

print(f"{result.stop_reason}, at a cost of {result.objective:.0f}")
for hour, price in enumerate(result.marginal_price):
    outputs = ", ".join(f"{name} {mw[hour]:3.0f} MW" for name, mw in result.output_mw.items())
    print(f"hour {hour + 1}: {outputs}; one more MWh costs {price:.0f}")
