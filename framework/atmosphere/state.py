"""The atmosphere and the surface's changing state for one scene: NWP where there is some, else
climatology.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from goesr.config.errors import InputError
from goesr.config.schema import Nwp
from goesr.framework.arrays import Array
from goesr.framework.atmosphere.climatology import Climatology
from goesr.framework.atmosphere.levels import STANDARD_LAPSE_RATE_K_M, Profiles
from goesr.framework.atmosphere.nwp_choice import NwpTime, reader_for
from goesr.framework.atmosphere.nwp_fields import NwpFields
from goesr.framework.atmosphere.nwp_profiles import nwp_profiles
from goesr.framework.grids import resample_world, spread, world_axes
from goesr.framework.scene import Record
from goesr.framework.surface import builtin
from goesr.framework.surface.skin import MAP_LAYERS

_FULL_SNOW_COVER_MM = 10.0  # of water equivalent
_COAST_REACH_DEG = 3.0


@lru_cache(maxsize=2)
def _load(
    files: tuple[tuple[str, int], ...], valid_s: float, lattice_rows: int
) -> tuple[NwpFields, dict[str, Array]]:
    """`files` carries modification times, so that a replaced file is read again."""
    fields = NwpFields(lattice_rows)
    for name, _ in files:
        if reader := reader_for(Path(name)):
            reader.read_into(fields, Path(name), valid_s)
    if len(fields.levels.get("temperature", ())) < 3:
        raise InputError(f"{files[-1][0]}: temperature on fewer than three pressure levels")
    return fields, _surface_maps(fields)


def _surface_maps(fields: NwpFields) -> dict[str, Array]:
    """Land and sea values are each carried across the coast, so that a pixel never gets the other's."""
    covered = np.isfinite(sum(fields.levels["temperature"].values()))
    maps = {"nwp_weight": np.where(covered, np.float32(1), np.float32(np.nan))}
    if not fields.surface:
        return maps
    rows = max(len(values) for values in fields.surface.values())
    given = {name: resample_world(values, rows) for name, values in fields.surface.items()}
    built_in_land, built_in_height = builtin.on_world_grid(rows)
    land, orography = given.get("land", built_in_land), given.get("orography", built_in_height)
    steps = round(_COAST_REACH_DEG * (rows - 1) / 180)

    def carried(values: Array, pure: Array) -> Array:
        nearby = spread(values, pure, steps)
        return np.where(np.isnan(nearby) | np.isnan(values), values, nearby)

    if "skin_temperature" in given:
        maps["sea_temperature"] = carried(given["skin_temperature"], land < 0.02)
        maps["sea_is_forecast"] = 0 * maps["sea_temperature"] + 1
    if (ground_k := given.get("skin_temperature", given.get("air_temperature"))) is not None:
        maps["land_temperature_at_sea_level"] = carried(
            ground_k + STANDARD_LAPSE_RATE_K_M * orography, land > 0.98
        )
        maps["land_is_forecast"] = 0 * ground_k + ("skin_temperature" in given)
    if "snow_water_mm" in given:
        maps["snow_cover"] = carried(np.clip(given["snow_water_mm"] / _FULL_SNOW_COVER_MM, 0, 1), land > 0.98)
    if "sea_ice" in given:
        maps["sea_ice_cover"] = carried(np.clip(given["sea_ice"], 0, 1), land < 0.02)
    return maps


class Atmosphere:
    def __init__(self, time: datetime, chosen: Sequence[NwpTime], settings: Nwp, record: Record) -> None:
        self.lattice_rows = round(180 / settings.cell_size_deg) + 1
        self._climatology = Climatology(time)
        self._nwp: list[tuple[NwpFields, dict[str, Array]]] = []
        usable = []
        for each in chosen:
            try:
                files = tuple((name, Path(name).stat().st_mtime_ns) for name in each.files)
                self._nwp.append(_load(files, each.valid_s, self.lattice_rows))
                usable.append(each)
            except (InputError, OSError) as error:
                if settings.required:
                    raise InputError(f"{error} (nwp.required is set)") from error
                record.fallback(f"NWP not used: {error}")
        self._weights = [np.float32(each.weight / sum(other.weight for other in usable)) for each in usable]
        self.maps = self._merged_maps()
        self._describe(time, usable, settings, record)

    def _merged_maps(self) -> Array:
        """On (row, meridian, layer), with the layers of `MAP_LAYERS`."""
        rows = max([181, *(len(values) for _, maps in self._nwp for values in maps.values())])
        merged = np.zeros((rows, 2 * rows - 1, len(MAP_LAYERS)), np.float32)
        for layer, name in enumerate(MAP_LAYERS):
            if name in self._climatology.table.arrays:
                merged[..., layer] = resample_world(self._climatology[name], rows)
            if self._has(name):
                pairs = zip(self._weights, self._nwp, strict=True)
                forecast = sum(weight * resample_world(maps[name], rows) for weight, (_, maps) in pairs)
                np.copyto(merged[..., layer], forecast, where=np.isfinite(forecast))
        return merged

    def _has(self, layer: str) -> bool:
        return bool(self._nwp) and all(layer in maps for _, maps in self._nwp)

    def _describe(self, time: datetime, used: Sequence[NwpTime], settings: Nwp, record: Record) -> None:
        attributes = record.attributes
        record.tables.add(self._climatology.table.version)
        for name, layer in (
            ("sea_temperature", "sea_temperature"),
            ("land_temperature", "land_temperature_at_sea_level"),
            ("snow", "snow_cover"),
            ("sea_ice", "sea_ice_cover"),
        ):
            attributes[f"{name}_source"] = "nwp" if self._has(layer) else "climatology"
            if used and not self._has(layer):
                record.fallback(f"the NWP has no {name.replace('_', ' ')}; using the climatology's")
        if not used:
            cause = f"no NWP is valid within {settings.max_age_hours:g} h of {time:%Y-%m-%d %H:%M}"
            if settings.required:
                raise InputError(f"{cause}, and nwp.required is set; add it with --nwp")
            attributes["nwp_source"] = "climatology"
            record.fallback(f"{cause}; using the built-in climatology")
            return
        if any(
            not {"relative_humidity", "specific_humidity"} & set(fields.levels) for fields, _ in self._nwp
        ):
            record.fallback("the NWP has no humidity; using the climatology's")
        attributes["nwp_source"] = " ".join(
            dict.fromkeys(Path(name).name for each in used for name in each.files)
        )
        attributes["nwp_valid_times"] = " ".join(
            f"{datetime.fromtimestamp(e.valid_s, UTC):%Y-%m-%dT%H:%MZ}" for e in used
        )
        attributes["nwp_age_hours"] = round(
            min(abs(each.valid_s - time.timestamp()) for each in used) / 3600, 2
        )

    def profiles_at(self, row: Array, meridian: Array) -> Profiles:
        """At these nodes of the lattice."""
        north, east = world_axes(self.lattice_rows)
        climate = self._climatology.profiles(north[row], east[meridian])
        if not self._nwp:
            return climate
        pairs = zip(self._weights, self._nwp, strict=True)
        forecast = np.sum(
            [weight * np.array(nwp_profiles(nwp[0], row, meridian, climate)) for weight, nwp in pairs], axis=0
        )
        plausible = np.isfinite(forecast).all(axis=(0, 2)) & (np.abs(forecast[0] - 240) < 130).all(axis=1)
        return Profiles(*np.where(plausible[:, None], forecast, np.array(climate, np.float32)))
