"""Telling what an imager file is, and opening a scene's files with the right reader."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from goesr.config.errors import InputError
from goesr.framework.netcdf import open_netcdf
from goesr.framework.readers import abi, cf, names
from goesr.framework.readers.identity import Identity
from goesr.framework.scene import Record, Scene

_NETCDF_MARKS = (b"\x89HDF", b"CDF")
_UNKNOWN = Identity("", "", "", "", 0.0, "")


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(_NETCDF_MARKS)


def identify(path: Path) -> Identity | None:
    """None for a file that is no imager data. One that cannot be used carries the cause as `damage`."""
    named = None
    try:
        named = names.satpy_by_name(path.name)
        if named and named.reader == "satpy:seviri_l1b_hrit":
            return named._replace(damage=names.hrit_damage(path))
        if named and named.reader == "satpy:seviri_l1b_native":
            return named
        if not (is_netcdf(path) or named or names.abi_by_name(path.name)):
            return None
        with open_netcdf(path) as dataset:
            return named or abi.identify(dataset, path) or cf.identify(dataset, path)
    except InputError as error:
        return (named or names.abi_by_name(path.name) or _UNKNOWN)._replace(damage=str(error))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        cause = f"{path}: not laid out as its format should be ({error})"
        return (named or names.abi_by_name(path.name) or _UNKNOWN)._replace(damage=cause)


def open_scene(files: Sequence[tuple[Path, Identity]]) -> Scene:
    """Damaged files are recorded as errors, and the scene goes on without them."""
    record = Record()
    usable = [(path, identity) for path, identity in files if not identity.damage]
    if not usable:
        more = f" (and {len(files) - 1} more of this scene)" if len(files) > 1 else ""
        raise InputError(files[0][1].damage + more)
    for _, identity in files:
        if identity.damage:
            record.error(identity.damage)
    module = {"abi": "abi", "cf": "cf", "satpy": "through_satpy"}[usable[0][1].reader.partition(":")[0]]
    scene = import_module(f"goesr.framework.readers.{module}").open_scene(usable, record)
    scene.files, scene.sector = [path.name for path, _ in usable], usable[0][1].sector
    return scene
