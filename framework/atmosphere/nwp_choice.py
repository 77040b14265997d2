"""Which NWP files hold which valid times, and which of them a scene takes."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from goesr.config.errors import InputError

_GRIB_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's heading may come before it
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh")


class NwpTime(NamedTuple):
    valid_s: float
    files: tuple[str, ...]  # later ones override earlier ones
    weight: float = 1.0


def reader_for(path: Path) -> Any | None:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if head.startswith((b"\x89HDF", b"CDF")):
        return import_module("goesr.framework.atmosphere.era5")
    if head.startswith(_ARCHIVES):
        raise InputError(f"{path}: a compressed archive; unpack it")
    return import_module("goesr.framework.atmosphere.grib") if _GRIB_START.search(head) else None


def valid_times(path: Path) -> list[tuple[float, bool]]:
    reader = reader_for(path)
    return sorted(reader.valid_times(path).items()) if reader else []


def timeline(files: Iterable[tuple[str, Sequence[Sequence[Any]]]]) -> list[NwpTime]:
    """The times that have profiles, from (file, its `valid_times`) with the oldest file first."""
    by_time: dict[float, list[str]] = {}
    with_profiles = set()
    for name, times in files:
        for time, has_profiles in times:
            by_time.setdefault(time, []).append(name)
            if has_profiles:
                with_profiles.add(time)
    return [NwpTime(time, tuple(by_time[time])) for time in sorted(with_profiles)]


def choose(times: Sequence[NwpTime], scene_s: float, max_age_s: float) -> tuple[NwpTime, ...]:
    """The two times around the scene with their weights, else the one that is near enough, else none."""
    after = bisect_left(times, scene_s, key=lambda each: each.valid_s)
    near = [each for each in times[max(after - 1, 0) : after + 1] if abs(each.valid_s - scene_s) <= max_age_s]
    if len(near) < 2:
        return tuple(near)
    share = (scene_s - near[0].valid_s) / (near[1].valid_s - near[0].valid_s)
    return tuple(each._replace(weight=w) for each, w in zip(near, (1 - share, share), strict=True) if w > 0)
