"""Keeps a stream's rows in a temporary file, so that a long run takes no memory until it is reduced."""

import bisect
import hashlib
import tempfile
from typing import Self

import numpy as np

from soilrig.bus.wire import Rows, unpack_rows, view_rows

_CHUNK = 8192


class Spool:
    """Rows whose first column, time, rises."""

    def __init__(self) -> None:
        self.columns: list[str] = ["time"]
        self.count = 0
        self.digest = hashlib.sha256()
        """Of the rows so far, however they were cut into blocks or stored."""
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, columns: list[str], rows: Rows) -> None:
        self.columns = columns
        self._file.seek(self.count * 8 * len(columns))
        self._file.write(view_rows(rows))
        # InfluxDB keeps neither the bits of a NaN nor the sign of a zero.
        plain = rows + 0.0
        plain[np.isnan(plain)] = np.nan
        self.digest.update(view_rows(plain))
        self.count += len(rows)

    def rows(self, start: int, stop: int, stride: int = 1) -> Rows:
        if stride > 1 and stop > start:
            step = stride * -(-_CHUNK // stride)
            return np.concatenate(
                [self.rows(i, min(i + step, stop))[::stride].copy() for i in range(start, stop, step)]
            )
        width = 8 * len(self.columns)
        self._file.seek(start * width)
        return unpack_rows(self._file.read(max(stop - start, 0) * width), len(self.columns))

    def index(self, time: float, *, after: bool = False) -> int:
        """Of the first row at or, if `after`, past `time`."""
        search = bisect.bisect_right if after else bisect.bisect_left
        return search(range(self.count), time, key=lambda i: self.rows(i, i + 1)[0, 0])

    def between(self, start: float, end: float, most: int | None = None) -> Rows:
        """Both ends included; thinned evenly to `most` rows, if given."""
        first, stop = self.index(start), self.index(end, after=True)
        return self.rows(first, stop, -(-(stop - first) // most) if most else 1)

    def leading_to(self, time: float, span: float = 0.0) -> tuple[int, int]:
        """Where the rows of the `span` up to `time` start and stop; failing any, the last one before, or the first."""
        stop = max(self.index(time, after=True), min(1, self.count))
        return max(min(self.index(time - span), stop - 1), 0), stop

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
