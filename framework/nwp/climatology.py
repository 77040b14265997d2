"""The built-in atmosphere, for when there is no NWP."""

from datetime import datetime

import numpy as np

from goesr.framework.files.table_file import CLIMATOLOGY_TABLE, read_table
from goesr.framework.numerics.latlon_grids import stencil_between
from goesr.framework.rtm import levels
from goesr.framework.rtm.levels import PRESSURE_HPA, Profiles
from goesr.framework.simd.arrays import Array

_PRESSURE = PRESSURE_HPA.astype(np.float32)
# How much of the local surface's departure from the zonal mean each level feels.
_SURFACE_INFLUENCE = np.clip((_PRESSURE - 300) / 700, 0, 1) ** 2
_STRATOSPHERIC_VAPOUR_G_KG = 0.004
_LARGEST_DEPARTURE_K = 15.0


class Climatology:
    def __init__(self, time: datetime) -> None:
        self.table = read_table(CLIMATOLOGY_TABLE)
        months = (time.timetuple().tm_yday - 0.5) / 365.25 * 12 - 0.5
        self._month, self._share = int(np.floor(months)) % 12, np.float32(months % 1)

    def __getitem__(self, name: str) -> Array:
        """A monthly field, interpolated to the day."""
        values = self.table[name]
        return (1 - self._share) * values[self._month] + self._share * values[(self._month + 1) % 12]

    def profiles(self, latitude: Array, longitude: Array) -> Profiles:
        position = np.interp(latitude, self.table["latitude"], np.arange(len(self.table["latitude"])))
        row = np.minimum(position.astype(int), len(self.table["latitude"]) - 2)
        share = (position - row).astype(np.float32)[:, None]
        temperature, humidity, ozone = (
            (1 - share) * self[name][row] + share * self[name][row + 1]
            for name in ("temperature", "relative_humidity", "ozone")
        )
        here = stencil_between(self.table["map_latitude"], self.table["map_longitude"], latitude, longitude)
        surface_k = here.sample(self["land_temperature_at_sea_level"])[:, None]
        zonal_k = levels.on_pressures(temperature, PRESSURE_HPA, np.array([levels.STANDARD_PRESSURE_HPA]))
        temperature += _SURFACE_INFLUENCE * np.clip(
            surface_k - zonal_k, -_LARGEST_DEPARTURE_K, _LARGEST_DEPARTURE_K
        )
        vapour = levels.mixing_ratio_g_kg(
            humidity * levels.mixed_saturation_pressure_hpa(temperature), _PRESSURE
        )
        # Relative humidity interpolates badly where it is tiny.
        vapour = np.where(_PRESSURE < 70, np.minimum(vapour, _STRATOSPHERIC_VAPOUR_G_KG), vapour)
        return Profiles(temperature, vapour, ozone, levels.heights_m(temperature, vapour))
