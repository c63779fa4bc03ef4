"""The highest rate that is recorded without loss, beside Crappy's HDF5 recorder and the disk itself."""

import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from statistics import median

from benchmarks.common import FULL, TRIALS, Row, cycling, lost_samples, peer, ratios, spread
from soilrig.config.rig import MAX_SAMPLE_RATE
from soilrig_daq.storage import COMMIT_INTERVAL

SECONDS = 5 if FULL else 2
BUFFER = 0.5
"""The seconds by which either program may fall behind."""
LADDER = (100_000, 200_000, 500_000, 1_000_000, 1_500_000, 2_000_000, 3_000_000, 4_000_000)
"""Rows a second. The steps are small near the top, or two programs that differ would be found equal."""
ROW_BYTES = 8 * 9
"""The time and 8 channels, as doubles."""


def _ours(rate: int) -> Iterator[bool]:
    """One run, looked at after each trial's seconds."""
    with cycling(1, rate, 100) as bench:
        kept_up, journal = [], bench.journal("rig-1")
        for _ in range(TRIALS):
            time.sleep(SECONDS)
            # Rows that are only waiting in memory do not count as recorded.
            status = bench.call("rig-1", "servo", "status")
            behind = status["time"] - (journal.last_sample_time() or 0.0)
            kept_up.append(status["fresh"] and not status["alarm"] and behind < BUFFER)
        whole = any(kept_up) and lost_samples(journal.folder, rate)[0] == 0
    return (whole and each for each in kept_up)


def _crappy(rate: int) -> Iterator[bool]:
    """Three failures settle the median, so there are no more trials after them."""
    failures = 0
    while failures <= TRIALS // 2:
        yield (whole := peer("crappy_recorder.py", rate, SECONDS)["rows"] == rate * SECONDS)
        failures += not whole


def _disk() -> float:
    """The rows a second that a plain file takes, synced as often as the journal is."""
    block, began, written = os.urandom(2**20), time.perf_counter(), 0
    with tempfile.TemporaryFile(buffering=0) as file:
        rows = 1e6
        while (now := time.perf_counter()) < began + SECONDS / 2:
            for _ in range(max(round(rows * COMMIT_INTERVAL * ROW_BYTES / len(block)), 1)):
                written += file.write(block)
            os.fsync(file.fileno())
            rows = written / ROW_BYTES / (time.perf_counter() - began)
    return written / ROW_BYTES / (now - began)


def _highest(trials: Callable[[int], Iterator[bool]], most: float) -> list[int]:
    """The highest lossless rate in each trial."""
    found = [0] * TRIALS
    for rate in (rate for rate in reversed(LADDER) if rate <= most and not all(found)):
        for trial, lossless in zip(range(TRIALS), trials(rate), strict=False):
            found[trial] = found[trial] or rate * lossless
    return found


def measure() -> list[Row]:
    ours, crappy = _highest(_ours, MAX_SAMPLE_RATE), _highest(_crappy, LADDER[-1])
    disk = [_disk() for _ in range(TRIALS)]

    def shown(rates: Iterable[float]) -> str:
        return spread((rate / 1e6 for rate in rates), ".1f")

    return [
        Row(
            "Lossless recording of 8 channels, in million rows a second",
            shown(ours),
            f"Crappy's HDF5 recorder {shown(crappy)}; a plain file, synced as often, {shown(disk)}",
            f"≥ Crappy: {spread(ratios(ours, crappy))}; or ≥ 0.8 of the file: {spread(ratios(ours, disk))}",
            median(ratios(ours, crappy)) >= 1 or median(ratios(ours, disk)) >= 0.8,
        )
    ]
