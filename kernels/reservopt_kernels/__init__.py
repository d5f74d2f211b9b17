"""reservopt's compiled kernels: arrays in, arrays out. Only the names below are public."""

from .api import b_loss, css_force, pso_step, water_balance, wdo_velocity

__all__ = ["b_loss", "css_force", "pso_step", "water_balance", "wdo_velocity"]
