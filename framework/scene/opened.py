"""An opened scene: where its pixels are, and how to read any run of its lines."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, TypeAlias

import numpy as np

from goesr.framework.sensors import Sensor
from goesr.framework.simd.arrays import Array

log = logging.getLogger(__name__)

# Returns lines [first, last) as float32, with NaN where there is no good value.
LineReader: TypeAlias = Callable[[int, int], Array]


def lines_of(values: Array) -> LineReader:
    return lambda first, last: np.array(values[first:last], np.float32)


class Part(NamedTuple):
    """Lines [first, last), in as many columns from `left` on as `wanted` has."""

    first: int
    last: int
    wanted: Array
    left: int = 0

    @property
    def columns(self) -> slice:
        return slice(self.left, self.left + len(self.wanted))


def read_part(reader: LineReader, part: Part) -> Array:
    """A reader that can do so skips the columns that are not wanted, and gives NaN there."""
    if partly := getattr(reader, "where_wanted", None):
        return partly(part)
    return np.ascontiguousarray(reader(part.first, part.last)[:, part.columns])


@dataclass(frozen=True)
class Geostationary:
    """A fixed grid of scan angles, in radians."""

    x: Array
    y: Array
    longitude_deg: float
    height_m: float
    equator_radius_m: float
    polar_radius_m: float
    sweep: str

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)


@dataclass(frozen=True)
class Swath:
    shape: tuple[int, int]
    latitude: LineReader
    longitude: LineReader


@dataclass
class Record:
    """What happened to a scene. All of it goes into the log and the product file."""

    fallbacks: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    attributes: dict[str, str | float] = field(default_factory=dict)
    tables: set[str] = field(default_factory=set)
    _shown: Callable[[str], str] = str

    def rename_files(self, shown: Callable[[str], str]) -> None:
        """In earlier and later messages, `shown` turns temporary paths into the names that the user knows."""
        self._shown = shown
        self.fallbacks, self.errors = list(map(shown, self.fallbacks)), list(map(shown, self.errors))

    def fallback(self, message: str) -> None:
        if (message := self._shown(message)) not in self.fallbacks:
            self.fallbacks.append(message)
            log.warning("%s", message)

    def error(self, message: str) -> None:
        """The scene goes on without what is broken, but counts as failed."""
        if (message := self._shown(message)) not in self.errors:
            self.errors.append(message)
            log.error("%s", message)


@dataclass
class Radiometry:
    """What a reader knows of how its bands were calibrated."""

    nominal: bool = True  # as the agency delivers them; a caller's own arrays are taken as final
    corrected: set[str] = field(default_factory=set)  # the bands that were recalibrated all the same
    produced: datetime | None = None  # when the agency made the file
    slopes: dict[str, float] = field(default_factory=dict)  # mW m-2 sr-1 cm per count, by band
    clipped_k: dict[str, tuple[float, float]] = field(default_factory=dict)  # the ends of a band's range


@dataclass
class Scene:
    sensor: Sensor
    platform: str
    sector: str
    start: datetime
    end: datetime
    grid: Geostationary | Swath
    # Brightness temperature in K, or reflectance factor (not divided by the cosine of the sun's zenith).
    bands: dict[str, LineReader]
    fields: dict[str, LineReader] = field(default_factory=dict)  # supplied in place of ours
    satellite: tuple[float, float, float] | None = None  # latitude, longitude, height in m
    scan_share: Array | None = None  # when each line was seen, from 0 at the start to 1 at the end
    repeat_s: float = 0.0  # time between scenes, where it is fixed
    files: list[str] = field(default_factory=list)
    record: Record = field(default_factory=Record)
    radiometry: Radiometry = field(default_factory=Radiometry)
    area_name: str = ""  # of the box that it is cut to

    @property
    def part(self) -> str:
        """Tells it from other scenes of the same time."""
        return "_".join(filter(None, (self.sector, self.area_name)))

    @property
    def name(self) -> str:
        parts = (
            self.platform,
            self.sensor.name,
            self.part,
            *(f"{t:%Y%m%d%H%M%S}" for t in (self.start, self.end)),
        )
        return "-".join(part for part in parts if part)

    @property
    def middle(self) -> datetime:
        return self.start + (self.end - self.start) / 2

    def line_times(self, first: int, last: int) -> Array:
        """Seconds since 1970."""
        share = np.full(last - first, 0.5) if self.scan_share is None else self.scan_share[first:last]
        return self.start.timestamp() + share * (self.end - self.start).total_seconds()

    def read_band(self, band: str, first: int, last: int, columns: Array) -> Array:
        return read_part(self.bands[band], Part(first, last, columns))

    def release(self, line: int) -> None:
        """Let the readers forget what they hold above this line."""
        place = (self.grid.latitude, self.grid.longitude) if isinstance(self.grid, Swath) else ()
        for reader in (*self.bands.values(), *self.fields.values(), *place):
            if forget := getattr(reader, "release", None):
                forget(line)
