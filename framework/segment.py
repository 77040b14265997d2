"""A run of lines, as a plug-in sees it."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.atmosphere.columns import LANE_ROLES, Columns, radiance_slot
from goesr.framework.atmosphere.lattice import build_columns
from goesr.framework.clock import StageClock
from goesr.framework.fields import ROLES
from goesr.framework.numerics.lanes import WIDTH, Five
from goesr.framework.numerics.planck import Planck, to_radiance
from goesr.framework.plugin import Field
from goesr.framework.table_file import Table

if TYPE_CHECKING:
    from goesr.framework.setting import Setting

Pixels = TypeVar("Pixels", bound=tuple[Any, ...])
DTYPES = {"quantity": np.float32, "category": np.int8, "status": np.int8, "bits": np.int16}


def missing_value(field: Field) -> float:
    return {"quantity": np.nan, "category": -1}.get(field.kind, 0)


class Window:
    """The widest run of lines of one segment. It computes the framework's fields when first asked."""

    def __init__(
        self,
        setting: "Setting",
        fields: Mapping[str, Field],
        provider_of: Callable[[str], Callable[["Segment"], Mapping[str, Array]] | None],
        first: int,
        last: int,
    ) -> None:
        self.setting, self.fields, self.provider_of = setting, fields, provider_of
        self.first, self.last, self.width = first, last, setting.scene.grid.shape[1]
        self.held: dict[str, tuple[int, Array]] = {}  # name to first line and values
        self.clock = StageClock()
        self._supplied: dict[str, Array] = {}
        self._least: dict[str, Array] = {}
        self._nothing: Array | None = None
        self._columns: Columns | None = None
        self.unmapped: dict[str, Array] = {}  # where a configured surface map has no albedo or emissivity

    def whole(self) -> "Segment":
        return Segment(self, self.first, self.last)

    # Before Python 3.12, `cached_property` has one lock for all windows, so the workers would take turns.

    @property
    def nothing(self) -> Array:
        if self._nothing is None:
            self._nothing = np.full((self.last - self.first, self.width), np.nan, np.float32)
        return self._nothing

    @property
    def columns(self) -> Columns:
        if self._columns is None:
            setting, whole = self.setting, self.whole()
            position = (whole["latitude"], whole["longitude"], whole["cos_satellite_zenith"])
            with self.clock.stage("clear_sky_model"):
                self._columns = build_columns(
                    setting.model, setting.atmosphere.profiles_at, setting.atmosphere.lattice_rows, position
                )
        return self._columns

    def columns_below(self, name: str, limit: float) -> Array:
        """Whether each column of the image has a pixel where this field is below the limit."""
        if name not in self._least:
            self._least[name] = np.fmin.reduce(self.whole()[name], axis=0)
        return self._least[name] < limit

    def drop(self, names: Collection[str]) -> None:
        """A framework field is computed again if it is asked for after all."""
        self.held = {name: each for name, each in self.held.items() if name not in names}

    def supplied(self, name: str) -> Array | None:
        """A file's values for this field, with NaN where it has none."""
        readers, field = self.setting.scene.fields, self.fields.get(name)
        source = name if name in readers or field is None else field.supplied_as
        if source in readers and source not in self._supplied:
            self._supplied[source] = readers[source](self.first, self.last)
        return self._supplied.get(source)

    def store(self, name: str, first: int, values: Array) -> None:
        """Keep a result. Supplied values take precedence, and our uncertainty does not describe them."""
        lines = slice(first - self.first, first - self.first + len(values))
        if (given := self.supplied(name)) is not None:
            values = np.where(np.isnan(given[lines]), values, given[lines]).astype(values.dtype)
        elif (
            name.endswith("_uncertainty")
            and name != "skin_temperature_uncertainty"
            and (given := self.supplied(name.removesuffix("_uncertainty"))) is not None
        ):
            values = np.where(np.isnan(given[lines]), values, np.float32(np.nan))
        self.held[name] = (first, values)

    def fetch(self, name: str) -> tuple[int, Array]:
        if name not in self.held:
            if provider := self.provider_of(name):
                with self.clock.stage("read" if name in ROLES else "geometry_and_surface"):
                    for each, values in provider(self.whole()).items():
                        self.store(each, self.first, values)
            else:
                field = self.fields[name]
                missing = (
                    self.nothing
                    if field.kind == "quantity"
                    else np.full(self.nothing.shape, missing_value(field), DTYPES[field.kind])
                )
                self.store(name, self.first, missing)
        return self.held[name]


class Segment:
    """Fields are (line, column) arrays, read by name: `segment["cloud_mask"]`, `segment["ir110"]`.

    Do not write into them. A field that a plug-in only `wants` is all missing when nothing provides it.
    """

    def __init__(self, window: Window, first_line: int, last_line: int) -> None:
        self.window, self.first_line, self.last_line = window, first_line, last_line
        self.setting = window.setting
        self.shape = (last_line - first_line, window.width)

    def __getitem__(self, name: str) -> Array:
        first, values = self.window.fetch(name)
        return values[self.first_line - first : self.last_line - first] if values.ndim == 2 else values

    @property
    def sensor(self) -> str:
        return self.setting.scene.sensor.name

    def band(self, role: str) -> str | None:
        """The name of the band that plays a role in this scene."""
        return self.setting.roles.get(role)

    def own_role(self, role: str) -> str:
        """The role that the band in this role was made for; another one if it is a substitute."""
        band = self.band(role)
        roles = self.setting.scene.sensor.bands[band].roles if band else (role,)
        return role if role in roles else roles[0]

    def supplied(self, name: str) -> Array:
        """What a file gave for this field, NaN elsewhere."""
        given = self.window.supplied(name)
        return self.nothing if given is None else given[self._lines]

    def new(self, field: Field) -> Array:
        """An array for a result, all missing."""
        # As large as the window's arrays, so that any of them can reuse its memory.
        values = np.empty((self.window.last - self.window.first, self.shape[1]), DTYPES[field.kind])[
            self._lines
        ]
        values.fill(missing_value(field))
        return values

    def record_fallback(self, message: str) -> None:
        self.setting.scene.record.fallback(message)

    # The rest serves the built-in kernels, and is not part of the public API.

    @property
    def _lines(self) -> slice:
        return slice(self.first_line - self.window.first, self.last_line - self.window.first)

    @property
    def nothing(self) -> Array:
        return self.window.nothing[self._lines]

    def flat(self, name: str) -> Array:
        return self[name].ravel()

    def inside(self, halo: int) -> slice:
        """The flat pixels without the lines that are there only as their neighbours."""
        first = halo * (self.first_line > 0)
        last = self.shape[0] - halo * (self.last_line < self.setting.scene.grid.shape[0])
        return slice(first * self.shape[1], last * self.shape[1])

    def pixels(self, layout: type[Pixels]) -> Pixels:
        """A named tuple of flat arrays, one for each of its field names."""
        return layout(*map(self.flat, layout._fields))  # type: ignore[attr-defined]

    def results(self, layout: type[Pixels], *fields: Field) -> tuple[Pixels, dict[str, Array]]:
        """New arrays for `fields`: flat in a named tuple for the kernel, and by name to return."""
        arrays = {field.name: self.new(field) for field in fields}
        return layout(*(values.ravel() for values in arrays.values())), arrays

    @property
    def columns(self) -> Columns:
        columns, width = self.window.columns, self.shape[1]
        pixels = slice(self._lines.start * width, self._lines.stop * width)
        return columns._replace(corners=columns.corners[pixels], weights=columns.weights[pixels])

    def slot(self, role: str) -> int:
        """Where a thermal band lies in the columns. An absent band gets a harmless stand-in."""
        return radiance_slot(self._model_index(role))

    def planck(self, role: str) -> Planck:
        return self.setting.model.band(self._model_index(role))

    def _model_index(self, role: str) -> int:
        roles = self.setting.thermal_roles
        return roles.index(role) if role in roles else 0

    def lane_planck(self, roles: Collection[str] = LANE_ROLES) -> Array:
        """Planck coefficients on (4, lane). Spare lanes repeat the window band."""
        return np.array(
            [self.planck(role) for role in (*roles, *[""] * (WIDTH - len(roles)))], np.float32
        ).T.copy()

    def lane_fields(self, suffix: str = "", roles: Collection[str] = LANE_ROLES) -> Five:
        """One flat field for each of `LANE_ROLES`; all NaN for those not in `roles`."""
        return tuple(
            self.flat(role + suffix) if role in roles else self.nothing.ravel() for role in LANE_ROLES
        )  # type: ignore[return-value]

    def noise(self, role: str) -> float:
        """The instrument's noise, as a radiance."""
        band, scene = self.band(role), self.setting.scene
        noise_k = (
            scene.sensor.platforms[scene.platform].noise_k.get(band, scene.sensor.bands[band].noise_k)
            if band
            else 0.0
        )
        return float(np.ptp(to_radiance(self.planck(role), np.array([299.5, 300.5]))) * noise_k)

    def is_built_in(self, role: str, kind: str) -> Array:
        """Where neither the scene's files nor a surface map gave a band's albedo or emissivity."""
        self.window.fetch(f"{role}_{kind}")
        name = f"{self.own_role(role)}_{kind}"
        built_in, unmapped = np.isnan(self.supplied(name)), self.window.unmapped.get(name)
        return built_in if unmapped is None else built_in & unmapped[self._lines]

    def is_supplied(self, name: str) -> bool:
        return self.window.supplied(name) is not None

    def using(self, table: Table) -> Table:
        """Record a table's version in the output."""
        self.setting.scene.record.tables.add(table.version)
        return table
