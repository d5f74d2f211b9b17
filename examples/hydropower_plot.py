"""Plan a year of hydropower, and draw the schedule in schedule.png. This needs the `plot` extra."""

import reservopt as ro

result = ro.solve("goupitan")
print(f"{result.objective:.0f} {result.unit}, {result.gain:.1%} more than the standard policy")

figure = result.plot()  # A Matplotlib figure, to change as you like.
figure.suptitle("Goupitan: the year of most energy")
figure.savefig("schedule.png")
