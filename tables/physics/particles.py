"""Band-mean optics of liquid and ice clouds, in the form DISORT takes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.tables.physics import ice, mie

PHASES = ("water", "ice")
REFERENCE_WAVELENGTH_UM = 0.64
SOURCES = (
    "Water: Mie theory (miepython) with the refractive index of Segelstein (1981). Ice: TAMU 2014 rough "
    "crystals as distributed with CRTM, interpolated in wavelength along Baum et al. (2014). "
    "Response functions: NOAA, EUMETSAT and JMA. Solar spectrum: ASTM E-490. Multiple scattering: CDISORT."
)


class Optics(NamedTuple):
    depth_ratio: float  # optical depth in the band per unit depth at 0.64 µm
    albedo: float
    moments: Array

    @property
    def scaled_absorption(self) -> float:
        """Depth per unit visible depth that a two-way similarity argument leaves for emission."""
        return self.depth_ratio * (1 - self.albedo * self.moments[1])


def particle_optics(data: Path, phase: str, wavelengths_um: tuple[float, ...], radius_um: float) -> Optics:
    """Optics averaged over equally weighted wavelengths; the phase function is the middle one's."""
    middle = len(wavelengths_um) // 2
    if phase == "water":
        reference, _ = mie.efficiencies(REFERENCE_WAVELENGTH_UM, radius_um)
        bulk = np.array([mie.efficiencies(each, radius_um) for each in wavelengths_um])
        moments, peak = mie.phase_moments(wavelengths_um[middle], radius_um), 0.0
    else:
        reference = ice.crystals(data, REFERENCE_WAVELENGTH_UM, radius_um).extinction_efficiency
        samples = [ice.crystals(data, each, radius_um) for each in wavelengths_um]
        bulk = np.array([(each.extinction_efficiency, each.albedo) for each in samples])
        moments, peak = samples[middle].moments, samples[middle].forward_fraction
    # A thick cloud's absorption goes with the root of the co-albedo, so that is what we average.
    albedo = 1 - max(np.mean(np.sqrt(np.maximum(1 - bulk[:, 1], 0.0))) ** 2, 1e-7)
    # Light in a truncated forward peak counts as not scattered at all.
    kept = 1 - albedo * peak
    return Optics(bulk[:, 0].mean() / reference * kept, albedo * (1 - peak) / kept, moments)


def baum_optics(data: Path, wavelengths_um: tuple[float, ...], radius_um: float) -> Optics:
    """Other ice than the tables'. It borrows their phase function, with a peak for its own asymmetry."""
    mixture, shape = ice.baum_mixture(data), particle_optics(data, "ice", wavelengths_um, radius_um).moments
    inside_um = np.clip(radius_um, *mixture.grid[0][[0, -1]])
    reference, *samples = mixture(
        [(inside_um, 1e4 / um) for um in (REFERENCE_WAVELENGTH_UM, *wavelengths_um)]
    )
    extinction, albedo, asymmetry = np.mean(samples, axis=0)
    scattered = albedo * (1 - asymmetry) / (1 - shape[1])  # outside the peak
    kept = 1 - albedo + scattered
    return Optics(extinction / reference[0] * kept, scattered / kept, shape)
