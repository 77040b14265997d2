"""What a plug-in declares. Importing this module is cheap, so declarations can be read without Numba."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from goesr.config.errors import ConfigError
from goesr.config.values import Settings
from goesr.framework.scene.field import Field

if TYPE_CHECKING:
    from goesr.framework.engine.segment import Segment
    from goesr.framework.simd.arrays import Array


class Options(Settings):
    enabled: bool = True
    """Run this plug-in."""


@dataclass(frozen=True)
class Plugin:
    """An algorithm, found through the entry-point group `goesr.algorithms`."""

    name: str
    run: "Callable[[Segment, Any], Mapping[str, Array]] | str"  # or "module:function", imported on first use
    provides: tuple[Field, ...]
    needs: tuple[str, ...] = ()  # fields and band roles that it cannot do without
    wants: tuple[str, ...] = ()  # those that it uses when they are there
    revises: tuple[str, ...] = ()  # other plug-ins' fields that it amends before anyone else reads them
    options: type[Options] = Options
    halo: int = 0  # how many lines and columns away from a pixel it looks
    version: str = "1"  # a new version makes finished scenes run again
    table_folders: tuple[Path, ...] = field(default=())  # so does a changed file in these
    summary: str = ""
    needs_one_of: tuple[str, ...] = ()  # read like `wants`, but it cannot do without all of them
    # For a needed role that a sensor has no band for at all, the role that is needed in its place.
    needs_instead: Mapping[str, str] = field(default_factory=dict, hash=False)
    # Not public: how far a built-in plug-in looks beyond its halo, in the framework's fields alone.
    image_halo: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        names = dict.fromkeys(("needs", "wants", "revises", "needs_one_of"), str)
        for key, kind in {"provides": Field, **names}.items():
            given = getattr(self, key)
            if not isinstance(given, tuple) or not all(isinstance(each, kind) for each in given):
                raise ConfigError(f"plug-in {self.name}: {key} must be a tuple of {kind.__name__}")
        if self.halo < 0:
            raise ConfigError(f"plug-in {self.name}: halo cannot be negative")

    @property
    def is_built_in(self) -> bool:
        """By whose code it runs, so that a copy of a built-in declaration with another `run` is not."""
        return isinstance(self.run, str) and self.run.startswith("goesr.algorithms.")

    def function(self) -> "Callable[[Segment, Any], Mapping[str, Array]]":
        if not isinstance(self.run, str):
            return self.run
        module, _, name = self.run.partition(":")
        try:
            return getattr(import_module(module), name)
        except (ImportError, AttributeError) as error:
            raise ConfigError(f"plug-in {self.name}: {self.run} does not load: {error}") from error
