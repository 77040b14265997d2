"""Which images, platform and times an ABI file holds, also after other tools have saved it again."""

import math
import re
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from goesr.config.errors import InputError
from goesr.config.values import parse_time
from goesr.framework.files.netcdf import floats
from goesr.framework.readers import stacks
from goesr.framework.readers.abi.names import NAME, TIME_LAYOUT
from goesr.framework.readers.names import utc_seconds
from goesr.framework.readers.stacks import Scan

_RADIANCE_NAMES = ("toa_outgoing_radiance_per_unit_wavenumber", "toa_outgoing_radiance_per_unit_wavelength")
_TIME_GROUPS = {"time_coverage_start": "start", "time_coverage_end": "end", "date_created": "created"}


class Image(NamedTuple):
    """One band of one scan, in an open file."""

    dataset: Any
    name: str
    quality: str
    step: int | None = None  # in a stack of scans or of bands

    @property
    def variable(self) -> Any:
        return self.dataset[self.name]

    def numbers(self, name: str) -> Any:
        """Another variable's values for this image; NaN if the file has none."""
        if name not in self.dataset.variables:
            return np.array([math.nan])
        return floats(stacks.at_step(self.dataset[name], self.variable, self.step), float).ravel()

    def number(self, name: str) -> float:
        return float(self.numbers(name)[0])


def noaa_name(dataset: Any, path: Path) -> re.Match[str] | None:
    return NAME.search(str(getattr(dataset, "dataset_name", ""))) or NAME.search(path.name)


def _only_image(dataset: Any) -> str | None:
    """GDAL and users rename it."""
    by_standard_name = (
        name
        for name, variable in dataset.variables.items()
        if variable.ndim >= 2 and getattr(variable, "standard_name", "") in _RADIANCE_NAMES
    )
    usual = (name for name in ("Rad", "CMI") if name in dataset.variables)
    return next(chain(usual, by_standard_name), None)


def images_in(dataset: Any, path: Path) -> dict[str, Image]:
    """By band."""
    if (name := _only_image(dataset)) is None:
        many = (each for each in dataset.variables if re.fullmatch(r"CMI_C(0[1-9]|1[0-6])", each))
        return {each[4:]: Image(dataset, each, f"DQF_{each[4:]}") for each in many}
    image, named = Image(dataset, name, "DQF"), noaa_name(dataset, path)
    numbers = image.numbers("band_id")
    if np.isnan(numbers).all() and named and named["band"]:
        numbers = np.array([int(named["band"])])
    if not np.all((numbers >= 1) & (numbers <= 16)):
        raise InputError(f"{path}: neither band_id nor the name says which band this is")
    if len(set(numbers)) == 1:
        return {f"C{int(numbers[0]):02d}": image}
    if dataset["band_id"].dimensions[0] != image.variable.dimensions[0] or len(set(numbers)) < len(numbers):
        raise InputError(f"{path}: band_id does not say which band each image is; split the file by band")
    return {f"C{int(number):02d}": image._replace(step=step) for step, number in enumerate(numbers)}


def stated_time(dataset: Any, key: str, path: Path) -> datetime | None:
    """From the attribute, or else from the name."""
    try:
        if hasattr(dataset, key):
            return parse_time(datetime.fromisoformat(str(getattr(dataset, key))))
        text = (named := noaa_name(dataset, path)) and named[_TIME_GROUPS[key]]
        return datetime.fromtimestamp(utc_seconds(text, TIME_LAYOUT), UTC) if text else None
    except ValueError:
        raise InputError(f"{path}: {key} is missing or is not a time") from None


def scans_in(image: Image, path: Path) -> list[Scan]:
    start, end = (stated_time(image.dataset, f"time_coverage_{key}", path) for key in ("start", "end"))
    if start is None or end is None:
        raise InputError(f"{path}: time_coverage_{'end' if start else 'start'} is missing or is not a time")
    stated = Scan(start, end)
    if image.step is not None:  # the stack is one of bands
        return [stated]
    # One scan that was taken out of a stack keeps the first one's attributes. NOAA's name vouches for them.
    if not NAME.search(path.name) and (
        middle := stacks.time_beyond(image.dataset.variables.get("t"), stated)
    ):
        stated = Scan(middle - (end - start) / 2, middle + (end - start) / 2)
    return stacks.scans_of(image.dataset, image.variable, stated, path)
