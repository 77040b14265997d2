"""Building the shipped tables from the physics inputs."""

import logging
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from goesr.config.errors import ConfigError
from goesr.config.values import did_you_mean
from goesr.framework.sensors import Sensor, load_sensor, sensor_names

GLOBAL_KINDS = ("surface", "land_albedo", "surface_solar", "climatology")
# The land's albedo, OLR and the estimator are fitted with the tables before them.
SENSOR_KINDS = ("clear_sky", "solar_gas", "thermal_cloud", "emittance", "reflectance", "olr", "estimator")
PACKAGE_ROOT = Path(__file__).parents[1]
log = logging.getLogger(__name__)


def _lenders_first(names: Sequence[str]) -> list[Sensor]:
    return sorted(map(load_sensor, names), key=lambda each: any(band.borrows for band in each.bands.values()))


def build_tables(
    data: Path, root: Path, kinds: Sequence[str] = (), sensors: Sequence[str] = ()
) -> list[Path]:
    """Build the named kinds for the named sensors (by default, all), below `root`."""
    if not (data / "physics").is_dir():
        raise ConfigError(f"{data}: no physics folder here; docs/tables.md lists what it must hold")
    for name, known in (
        *((kind, (*GLOBAL_KINDS, *SENSOR_KINDS)) for kind in kinds),
        *((each, sensor_names()) for each in sensors),
    ):
        if name not in known:
            raise ConfigError(f"unknown name {name!r}{did_you_mean(name, known)}")
    written: list[Path] = []
    for kind in (each for each in (*GLOBAL_KINDS, *SENSOR_KINDS) if not kinds or each in kinds):
        log.info("building %s", kind)
        builder = import_module(f"goesr.tables.builders.{kind}")
        if kind in GLOBAL_KINDS:
            written += builder.build(data, root)
        else:
            for sensor in _lenders_first(sensors or sensor_names()):
                written += builder.build(data, root, sensor)
    return written
