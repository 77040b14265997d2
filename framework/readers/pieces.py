"""An image that comes as several files, each with some of its lines."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.readers.tiles import Strips
from goesr.framework.scene.opened import LineReader, Part, Record
from goesr.framework.simd.arrays import Array


class Piece(NamedTuple):
    first_line: int
    last_line: int  # the first beyond it
    read: LineReader  # counts lines from the piece's own first
    close: Callable[[], None]  # it may be read again afterwards


class PiecedImage(Strips):
    """A piece that cannot be read costs only its lines. `note_gap` hears of wanted lines that none holds."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        shape: tuple[int, int],
        strip_lines: int,
        record: Record,
        note_gap: Callable[[Array], None],
    ) -> None:
        def stitch(first: int, last: int) -> Array:
            out = np.full((last - first, shape[1]), np.nan, np.float32)
            for piece in pieces:
                top, bottom = max(first, piece.first_line), min(last, piece.last_line)
                try:
                    if top < bottom:
                        own = piece.read(top - piece.first_line, bottom - piece.first_line)
                        out[top - first : bottom - first] = own
                except InputError as error:
                    record.error(str(error))
            return out

        super().__init__(stitch, shape, strip_lines, record)
        self._pieces, self._note_gap, self._absent = pieces, note_gap, np.ones(shape[0], bool)
        for piece in pieces:
            self._absent[piece.first_line : piece.last_line] = False

    def where_wanted(self, part: Part) -> Array:
        if (absent := self._absent[part.first : part.last]).any():
            self._note_gap(part.first + np.flatnonzero(absent))
        return super().where_wanted(part)

    def release(self, line: int) -> None:
        super().release(line)
        for piece in (each for each in self._pieces if each.last_line <= line):
            piece.close()
