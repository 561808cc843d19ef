"""Simulated people, sensors and magnetic fields, with ground truth."""

from limb_sim.scenarios import SCENARIOS
from limb_sim.simulation import Simulation, simulate

__all__ = ["SCENARIOS", "Simulation", "simulate"]
