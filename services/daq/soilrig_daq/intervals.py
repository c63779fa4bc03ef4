"""The mean and extremes of each storage interval, so that what happens between two stored samples is not lost."""

import time
from typing import Any

import numpy as np

from soilrig.bus.entries import INTERVAL_SPAN
from soilrig.bus.wire import Rows

# Blocks are gathered, since summarising one costs about as much as summarising a hundred. These limits keep
# that work under a millisecond, and the record at most a second behind.
MOST_BLOCKS, MOST_ROWS, LONGEST_WAIT = 100, 1000, 1.0


def interval_numbers(times: Any, every: float) -> Any:
    """Of one time or an array. Intervals lie on the run's clock, whatever the blocks. The margin is for rounding."""
    return (times / every + 1e-6) // 1


class Intervals:
    def __init__(self, columns: list[str], every: float) -> None:
        self._sensors = [i for i, name in enumerate(columns) if i and not name.endswith("_age")]
        names = [f"{columns[i]}_{what}" for i in self._sensors for what in ("mean", "min", "max")]
        self.table = {"columns": [*INTERVAL_SPAN, *names]}
        self._every, self._first = every, True
        self._blocks: list[Rows] = []
        self._rows, self._due = 0, time.monotonic() + LONGEST_WAIT
        self._open = np.empty((4, 0, len(columns)))
        """The least, greatest, sum and count of each column in the interval that has not ended."""

    def add(self, rows: Rows) -> Rows | None:
        """Now and then, the rows of the intervals that have ended."""
        self._blocks.append(rows)
        self._rows += len(rows)
        if len(self._blocks) < MOST_BLOCKS and self._rows < MOST_ROWS and time.monotonic() < self._due:
            return None
        return self.take(end=False)

    def take(self, *, end: bool) -> Rows | None:
        """With `end`, the present interval ends here."""
        parts = self._open
        if self._blocks:
            rows = np.concatenate(self._blocks)
            read = ~np.isnan(rows)
            parts = np.concatenate([parts, np.stack([rows, rows, np.where(read, rows, 0.0), read])], axis=1)
        self._blocks, self._rows, self._due = [], 0, time.monotonic() + LONGEST_WAIT
        if not parts.size:
            return None
        starts = np.flatnonzero(np.diff(interval_numbers(parts[0, :, 0], self._every), prepend=-np.inf))
        ways = (np.fmin, np.fmax, np.add, np.add)
        parts = np.stack([way.reduceat(part, starts) for way, part in zip(ways, parts, strict=True)])
        ended = len(starts) - (not end)
        (low, high, total, count), self._open = parts[:, :ended], parts[:, ended:]
        if not ended:
            return None
        with np.errstate(invalid="ignore"):
            mean = total / count
        values = np.stack([mean, low, high], axis=2)[:, self._sensors].reshape(ended, -1)
        # An interval's first sample is stored anyway, except where a stage begins in mid-interval.
        wanted = count[:, 0] > 1
        wanted[0], self._first = wanted[0] or self._first, False
        table: Rows = np.column_stack([mean[:, 0], low[:, 0], high[:, 0], count[:, 0], values])[wanted]
        return table if len(table) else None
