"""Sensors as data: each YAML file in this folder describes one imager and its platforms."""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Literal

import yaml
from pydantic import BaseModel, ConfigDict

from goesr.config.errors import InputError

SOLAR_ROLES = ("vis047", "vis064", "nir086", "nir138", "nir160", "nir225")
THERMAL_ROLES = ("ir039", "wv062", "wv069", "wv073", "ir085", "ir097", "ir104", "ir110", "ir120", "ir133")


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Band(_Strict):
    roles: tuple[str, ...]
    number: int
    wavelength_um: float
    noise_k: float = 0.0  # noise-equivalent temperature difference at 300 K
    response_key: str = ""  # what stands for {key} in the name of the response file

    @property
    def thermal(self) -> bool:
        return self.roles[0] in THERMAL_ROLES


class Platform(_Strict):
    aliases: tuple[str, ...] = ()
    response: str = ""  # glob pattern below the physics folder
    response_unit: Literal["nm", "cm-1"] = "nm"
    transmittance: str = ""  # CRTM training file below the physics folder
    transmittance_for_band: dict[str, str] = {}
    noise_k: dict[str, float] = {}  # where a band is noisier than the sensor's specification
    borrows: str = ""  # the platform whose clear-sky and OLR tables stand in


class Sensor(_Strict):
    format_version: Literal[1]
    name: str
    bands: dict[str, Band]
    substitutes: dict[str, tuple[str, ...]]
    platforms: dict[str, Platform]
    cloud_tables_platform: str  # whose response functions the scattering tables use

    @property
    def thermal_bands(self) -> list[str]:
        return [name for name, band in self.bands.items() if band.thermal]

    def band_for(self, role: str) -> str | None:
        return next((name for name, band in self.bands.items() if role in band.roles), None)

    def roles_among(self, present: Collection[str]) -> dict[str, str]:
        """The band that plays each role, or the first of its substitutes that is present."""
        roles = {}
        for role in SOLAR_ROLES + THERMAL_ROLES:
            bands = (self.band_for(each) for each in (role, *self.substitutes.get(role, ())))
            if band := next((band for band in bands if band and band in present), None):
                roles[role] = band
        return roles

    def table_platform(self, platform: str) -> str:
        return self.platforms[platform].borrows or platform

    def platform_named(self, text: str, origin: object) -> str:
        """Our spelling of a platform. Only these spellings reach file names."""
        for name, platform in self.platforms.items():
            if _plain(text) in {_plain(spelling) for spelling in (name, *platform.aliases)}:
                return name
        known = ", ".join(self.platforms)
        raise InputError(f"{origin}: no tables for {self.name} on platform {text[:40]!r}; known: {known}")


def _plain(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


@cache
def sensor_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in Path(__file__).parent.glob("*.yaml")))


@cache
def load_sensor(name: str) -> Sensor:
    if name not in sensor_names():
        raise InputError(f"unknown sensor {name[:40]!r}; known: {', '.join(sensor_names())}")
    text = (Path(__file__).parent / f"{name}.yaml").read_text(encoding="utf-8")
    return Sensor.model_validate(yaml.safe_load(text))
