"""From the files, folders, globs, date patterns and URLs of a config to a list of files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from goesr.config.errors import ConfigError
from goesr.config.schema import Config

if TYPE_CHECKING:
    from goesr.framework.operations.remote import RemoteStore

_DATE_CODE = re.compile(r"%[YymdjH]")
_STILL_ARRIVING = (".part", ".tmp", ".crdownload", ".filepart")
_MOST_DATE_STEPS = 500_000


class Entry(NamedTuple):
    path: str  # or a URL
    size: int
    modified_ns: int

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def remote(self) -> bool:
        return "://" in self.path


def _filled(pattern: str, moment: datetime) -> str:
    return _DATE_CODE.sub(lambda code: moment.strftime(code[0]), pattern)


def _dated(pattern: str, config: Config, margin: timedelta) -> list[str]:
    """The pattern for each hour or day of the period. Without a start, the period is the last day."""
    end = (config.end or datetime.now(UTC)) + margin
    start = (config.start or end - margin - timedelta(days=1)) - margin
    step = timedelta(hours=1) if "%H" in pattern else timedelta(days=1)
    if (steps := (end - start) // step) > _MOST_DATE_STEPS:
        raise ConfigError(f"{pattern}: the period spans {steps:,} folders; narrow it with --start and --end")
    moments = [*(start + index * step for index in range(steps + 1)), end]
    return list(dict.fromkeys(_filled(pattern, moment) for moment in moments))


def walk(path: str, skip: str = "", recursive: bool = True) -> Iterator[Entry]:
    """Files may vanish while we look, and hidden ones are not ours to read."""
    folders, seen = [path], {skip}
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(folder) as children:
                for child in children:
                    if child.name[0] == "." or child.name.endswith(_STILL_ARRIVING):
                        continue
                    try:
                        if not child.is_dir():
                            status = child.stat()
                            yield Entry(child.path, status.st_size, status.st_mtime_ns)
                        elif recursive and (real := os.path.realpath(child.path)) not in seen:
                            seen.add(real)
                            folders.append(child.path)
                    except FileNotFoundError:
                        continue
        except NotADirectoryError:
            yield entry_of(folder)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise ConfigError(f"{folder}: {error.strerror}") from error


def entry_of(path: str) -> Entry:
    status = os.stat(path)  # noqa: PTH116 (paths stay text here, for speed)
    return Entry(path, status.st_size, status.st_mtime_ns)


def list_files(
    patterns: Iterable[str], config: Config, store: "RemoteStore", margin_hours: float = 0.0
) -> list[Entry]:
    """A plain path must exist; a pattern may match nothing yet."""
    found: dict[str, Entry] = {}
    output = os.path.realpath(config.output)
    for pattern in patterns:
        literal = os.path.lexists(pattern)
        dated = not literal and bool(_DATE_CODE.search(pattern))
        for each in _dated(pattern, config, timedelta(hours=margin_hours)) if dated else [pattern]:
            if "://" in each:
                found |= {entry.path: entry for entry in store.list(each)}
                continue
            if not (literal or dated or glob.has_magic(each)):
                raise ConfigError(f"{each}: no such file or folder")
            for path in [each] if literal else glob.iglob(each, recursive=True):  # noqa: PTH207
                found |= {entry.path: entry for entry in walk(path, skip=output)}
    return sorted(found.values())
