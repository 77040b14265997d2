"""What runs remember, in `.goesr` in the output folder.

The product files themselves say what is finished. This only saves opening files again, and counts failures.
"""

import fcntl
import json
import logging
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from goesr.config.errors import OutputError
from goesr.framework.operations.listing import Entry
from goesr.framework.output.atomic import output_error

STATE_FORMAT_VERSION = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS files (kind, path, size, modified_ns, content, PRIMARY KEY (kind, path)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS failures (scene PRIMARY KEY, fingerprint, attempts);
CREATE TABLE IF NOT EXISTS notes (key PRIMARY KEY, value);
PRAGMA user_version = {STATE_FORMAT_VERSION};
"""
_SPARE_ROWS = 10_000
log = logging.getLogger(__name__)


class State:
    def __init__(self, output: Path | None) -> None:
        """Without a folder, nothing is kept."""
        self.path = output / ".goesr" / "state.sqlite" if output else Path(":memory:")
        try:
            if output:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            self._connect()
        except (OSError, sqlite3.OperationalError) as error:
            raise output_error(output or self.path, error) from error
        except sqlite3.DatabaseError as error:
            log.warning("%s is damaged (%s); rebuilding it from the product files", self.path, error)
            self.path.replace(self.path.with_suffix(".damaged"))
            self._connect()

    def _connect(self) -> None:
        self._database = sqlite3.connect(self.path, timeout=60)
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > STATE_FORMAT_VERSION:
            raise OutputError(
                f"{self.path}: state format {version} is from a newer goesr; upgrade, or use another folder"
            )
        if version == 0:
            self._database.executescript(f"BEGIN IMMEDIATE; {_SCHEMA} COMMIT;")

    def close(self) -> None:
        self._database.close()

    def _write(self, statement: str, rows: Sequence[Sequence[Any]]) -> None:
        try:
            with self._database:
                self._database.executemany(statement, rows)
        except sqlite3.OperationalError as error:
            log.warning("%s: not updated (%s)", self.path, error)

    def contents(
        self, kind: str, entries: Sequence[Entry], inspect: Callable[[Entry], Any], whole: bool = True
    ) -> list[Any]:
        """`inspect` of each file, as JSON gives it back; it is only called for new or changed files.

        An entry for which it raises an OSError counts as None for now. `whole` says that these are all the files.
        """
        query = "SELECT path, size, modified_ns, content FROM files WHERE kind = ?"
        if whole:
            rows = self._database.execute(query, (kind,)).fetchall()
        else:
            rows = [
                row
                for entry in entries
                for row in self._database.execute(f"{query} AND path = ?", (kind, entry.path))
            ]
        known = {row[:3]: row[3] for row in rows}
        fresh = []
        for entry in entries:
            if entry not in known:
                with suppress(OSError):
                    known[entry] = json.dumps(inspect(entry))
                    fresh.append((kind, *entry, known[entry]))
        if fresh:
            self._write("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?)", fresh)
        if whole and len(known) > 2 * len(entries) + _SPARE_ROWS:
            gone = {key[0] for key in known} - {entry.path for entry in entries}
            self._write("DELETE FROM files WHERE kind = ? AND path = ?", [(kind, path) for path in gone])
        return json.loads(f"[{','.join(known.get(entry, 'null') for entry in entries)}]")

    def attempts(self, scene: str, fingerprint: str) -> int:
        row = self._database.execute(
            "SELECT attempts FROM failures WHERE scene = ? AND fingerprint = ?", (scene, fingerprint)
        ).fetchone()
        return row[0] if row else 0

    def set_attempts(self, scene: str, fingerprint: str, attempts: int) -> None:
        if attempts:
            self._write("INSERT OR REPLACE INTO failures VALUES (?, ?, ?)", [(scene, fingerprint, attempts)])
        else:
            self._write("DELETE FROM failures WHERE scene = ?", [(scene,)])

    def note(self, key: str) -> Any:
        row = self._database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_note(self, key: str, value: Any) -> None:
        self._write("INSERT OR REPLACE INTO notes VALUES (?, ?)", [(key, json.dumps(value))])


@contextmanager
def claim(output: Path, name: str, wait: bool = False) -> Iterator[bool]:
    """Whether we got the lock of this name. The system frees it when its holder dies, however that happens."""
    path = output / ".goesr" / "locks" / name
    while True:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        except OSError as error:
            raise output_error(output, error) from error
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                # The holder before us removes the file; a lock on the removed one would guard nothing.
                held = os.path.samestat(os.fstat(descriptor), path.stat())
            except FileNotFoundError:
                continue
            except BlockingIOError:
                held = False
            else:
                if not held:
                    continue
            try:
                yield held
            finally:
                if held:
                    with suppress(OSError):
                        path.unlink()
            return
        finally:
            os.close(descriptor)
