"""Everything that the segments of one scene share."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from goesr.config.errors import InputError
from goesr.config.schema import Config
from goesr.framework.engine.own_roles import WINDOW_ROLES
from goesr.framework.nwp.choice import NwpTime
from goesr.framework.nwp.state import Atmosphere
from goesr.framework.rtm.clear_sky import clear_sky_table, load_clear_sky_model
from goesr.framework.rtm.columns import LANE_ROLES
from goesr.framework.scene.opened import Geostationary, Scene, Swath
from goesr.framework.scene.window import Window, cropped
from goesr.framework.sensors import THERMAL_ROLES
from goesr.framework.surface.builtin import surface_table
from goesr.framework.surface.catalogue import SurfaceFile
from goesr.framework.surface.land_albedo import albedo_table
from goesr.framework.surface.maps import SurfaceMap


class SceneContext:
    atmosphere: Atmosphere  # once `load_ancillaries` has run; reading the image does not need it

    def __init__(self, scene: Scene, roles: Collection[str]) -> None:
        self.first_column = 0  # in the whole scene
        self.calibration: Mapping[str, float] = {}  # by band, a gain or an offset in K
        self.scene, record, sensor = scene, scene.record, scene.sensor
        self.roles = {role: band for role, band in sensor.roles_among(scene.bands).items() if role in roles}
        self.usual_roles = self.roles  # before any bad band is left out
        self.table_platform = sensor.table_platform(scene.platform)
        self.use_thermal_roles(THERMAL_ROLES)
        self.maps: dict[str, SurfaceMap] = {}
        self.algorithm_settings: Mapping[str, Any] = {}

        record.tables.add(clear_sky_table(self.table_platform).version)
        record.attributes["clear_sky_tables_platform"] = self.table_platform
        record.attributes["cloud_tables_platform"] = sensor.cloud_tables_platform
        if self.table_platform != scene.platform:
            record.fallback(f"{scene.platform} borrows the clear-sky tables of {self.table_platform}")
        if note := sensor.borrowed_bands_note():
            record.attributes["borrowed_bands"] = note
            record.fallback(note)
        stand_ins = {role: band for role, band in self.roles.items() if role not in sensor.bands[band].roles}
        described = [f"{band} for {sensor.band_for(role) or role}" for role, band in stand_ins.items()]
        record.attributes["substituted_bands"] = ", ".join(described) or "none"
        for role, band in stand_ins.items():
            if usual := sensor.band_for(role):
                record.fallback(f"band {usual} is missing; {band} stands in for it")

    def load_ancillaries(
        self,
        config: Config,
        nwp: Sequence[NwpTime],
        surface_files: Sequence[SurfaceFile] = (),
        map_function: Callable[..., Iterable[Any]] = map,
        in_view: Geostationary | Swath | None = None,
    ) -> None:
        """`in_view` is the part of the grid that will be processed, if not all."""
        scene, self.algorithm_settings = self.scene, config.algorithms
        self._open_surface_files(surface_files)
        self.atmosphere = Atmosphere(
            scene.middle, nwp, config.nwp, scene.record, in_view or scene.grid, map_function, self.maps
        )
        scene.record.tables |= {surface_table().version, albedo_table().version}

    @property
    def window_role(self) -> str:
        """The clearest view of the surface among the bands in use."""
        return next((role for role in WINDOW_ROLES if role in self.roles), WINDOW_ROLES[0])

    def candidates(self, role: str) -> list[str]:
        """The scene's bands that can play a role, the best first."""
        sensor = self.scene.sensor
        bands = (sensor.band_for(each) for each in (role, *sensor.substitutes.get(role, ())))
        return list(dict.fromkeys(band for band in bands if band and band in self.scene.bands))

    def with_roles(self, roles: dict[str, str]) -> "SceneContext":
        other = copy.copy(self)
        other.roles = roles
        other.use_thermal_roles(self.thermal_roles)
        return other

    def without(self, bands: Collection[str]) -> "SceneContext":
        """As if these bands were missing."""
        left = self.scene.sensor.roles_among(set(self.scene.bands).difference(bands))
        return self.with_roles({role: left[role] for role in self.roles if role in left})

    def still_with(self, roles: Collection[str]) -> "SceneContext":
        """For a plug-in that needs a band which was left out: it finds the band there, without values."""
        other = copy.copy(self)
        other.roles = {role: self.usual_roles[role] for role in roles} | self.roles
        return other

    def narrowed(self, left: int, right: int) -> "SceneContext":
        """For these columns only. Lines keep their numbers."""
        other = copy.copy(self)
        other.scene = cropped(self.scene, Window(0, self.scene.grid.shape[0], left, right))
        other.first_column = self.first_column + left
        return other

    def use_thermal_roles(self, roles: Collection[str]) -> None:
        """Choose the bands that the clear-sky model runs for."""
        # A window band fills the lanes of absent bands.
        usual = (self.scene.sensor.band_for(role) for role in (*WINDOW_ROLES, *THERMAL_ROLES))
        window = self.roles.get("ir110") or next(filter(None, usual))
        self.thermal_roles = (
            *LANE_ROLES,
            *(role for role in self.roles if role in roles and role not in LANE_ROLES),
        )
        self.thermal_bands = tuple(self.roles.get(role, window) for role in self.thermal_roles)
        self.model = load_clear_sky_model(self.table_platform, self.thermal_bands)

    def lanes_with(self, role: str) -> tuple[str, ...]:
        """The five or fewer thermal roles that lie side by side with this one in the columns."""
        first = self.thermal_roles.index(role) // len(LANE_ROLES) * len(LANE_ROLES)
        return self.thermal_roles[first : first + len(LANE_ROLES)]

    def _open_surface_files(self, files: Sequence[SurfaceFile]) -> None:
        record = self.scene.record
        record.attributes["surface_source"] = "built-in"
        for each in files:
            name = Path(each.path).name
            if each.day is not None:
                record.attributes[f"{each.field}_age_days"] = each.age_days
            try:
                if each.stale:
                    raise InputError(f"{name} is {each.age_days:g} days from the scene")
                self.maps[each.field] = SurfaceMap(each, record.fallback)
            except InputError as error:
                instead = "NWP's or the climatology's" if each.field.startswith("sea_") else "built-in"
                record.fallback(f"{error}; using the {instead} {each.field}")
            record.attributes[f"{each.field}_source"] = name if each.field in self.maps else "built-in"
            if each.field in self.maps:
                record.attributes["surface_source"] = "built-in, except where a field names its own source"
