"""The true clouds of the simulations, and their particles' optics."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.tables.physics.particles import Optics, baum_optics, particle_optics

DENSITY_G_CM3 = {"water": 1.0, "ice": 0.917}
# Slices of a cloud that is not uniform. They are thinnest at the top, where the infrared comes from.
_SLICE_EDGES = np.linspace(0.0, 1.0, 7) ** 1.25
_RADIUS_STEP = 0.01  # radii are rounded to 1 %, so that their optics can be kept


def rounded_um(radius_um: Array | float, log_step: float) -> Array:
    return np.exp(log_step * np.rint(np.log(radius_um) / log_step))


@dataclass(frozen=True)
class Cloud:
    """From the top to the base, extinction is exponential in the level, and the radius linear."""

    phase: str
    depth: float  # at 0.64 µm
    radius_um: float  # the mean, weighted by extinction
    top: float  # fractional levels; the top is where the particles end
    base: float
    extinction_ratio: float = 1.0  # the base's over the top's
    radius_ratio: float = 1.0
    crystals: Literal["tamu", "baum"] = "tamu"  # the retrievals' tables are of the first

    @property
    def water_path_g_m2(self) -> float:
        return 2 / 3 * DENSITY_G_CM3[self.phase] * self.depth * self.radius_um

    def depth_above(self, way_down: Array) -> Array:
        """At shares of the way from the top to the base."""
        ratio = self.extinction_ratio
        return self.depth * (way_down if ratio == 1 else (ratio**way_down - 1) / (ratio - 1))

    def slices(self) -> list["Cloud"]:
        """Uniform clouds that together have this one's depth and water path."""
        if self.extinction_ratio == self.radius_ratio == 1:
            return [self]
        depths = np.diff(self.depth_above(_SLICE_EDGES))
        radii = 1 + (self.radius_ratio - 1) * (_SLICE_EDGES[:-1] + _SLICE_EDGES[1:]) / 2
        radii *= self.radius_um / np.average(radii, weights=depths)
        edges = np.interp(_SLICE_EDGES, (0, 1), (self.top, self.base))
        return [
            Cloud(self.phase, depth, radius_um, top, base, crystals=self.crystals)
            for depth, radius_um, top, base in zip(depths, radii, edges[:-1], edges[1:], strict=True)
        ]

    def optics(self, data: Path, wavelengths_um: tuple[float, ...]) -> Optics:
        radius_um = float(rounded_um(self.radius_um, _RADIUS_STEP))
        if self.phase == "ice" and self.crystals == "baum":
            return _baum_optics(data, wavelengths_um, radius_um)
        return _usual_optics(data, self.phase, wavelengths_um, radius_um)


_usual_optics, _baum_optics = cache(particle_optics), cache(baum_optics)
