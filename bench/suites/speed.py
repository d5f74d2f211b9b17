"""Time and peak memory, over horizons and populations."""

import reservopt as ro

from ..cases import dez
from ..workloads import KERNELS

STEPS = [60, 240, 480, 4800]
POPULATIONS = [25, 100, 1000]


class Kernels:
    params = ([name for name in KERNELS if name != "b_loss"], STEPS, POPULATIONS)
    param_names = ("kernel", "steps", "population")

    def setup(self, name: str, rows: int, size: int) -> None:
        self.work = KERNELS[name](rows, size)
        self.work.ours()

    def time_compiled(self, *_: object) -> None:
        self.work.ours()

    def time_numpy(self, *_: object) -> None:
        self.work.numpy()


class Losses(Kernels):
    params = (["b_loss"], [15, 140], POPULATIONS)
    param_names = ("kernel", "units", "population")


class Exact:
    params = (["hydropower", "supply"], STEPS)
    param_names = ("objective", "steps")

    def setup(self, objective: str, steps: int) -> None:
        self.case = dez(steps, objective)
        ro.solve(dez(12, objective))

    def time_dp(self, *_: object) -> None:
        ro.solve(self.case)

    def peakmem_dp(self, *_: object) -> None:
        ro.solve(self.case)


class Swarms:
    params = (["css", "wdo", "pso"], STEPS, POPULATIONS)
    param_names = ("method", "steps", "population")
    timeout = 180

    def setup(self, method: str, steps: int, size: int) -> None:
        self.case = dez(steps)
        ro.solve(dez(12), method, seed=1, iterations=1)

    def time_ten_iterations(self, method: str, steps: int, size: int) -> None:
        ro.solve(self.case, method, seed=1, population=size, iterations=10)

    def peakmem_ten_iterations(self, method: str, steps: int, size: int) -> None:
        self.time_ten_iterations(method, steps, size)
