"""Many rigs at 100 Hz, each with its simulator, and with live reduction and InfluxDB."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from statistics import median
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.common import FULL, TRIALS, Bench, Row, cycling, lost_samples, plainest, spread
from soilrig.store.influx.client import Store

RATE, RIGS, PLAIN_RIGS = 100, 16, 4
SECONDS = 60 if FULL else 5
SETTLING = 8
"""Seconds for the recorder and reduction to take in the start of each run."""
LONGEST_UPLOAD = 45
"""Seconds for the recorder to send its backlog once it has the processor. What it has not sent by then is missing."""


class Trial(NamedTuple):
    answered: float
    """In per cent."""
    processor: float
    """Milliseconds for each period of one rig, in every process but the simulators."""
    simulator: float
    memory: float
    """The proportional set size of every process, in MB for each rig."""
    behind: float
    """The seconds by which InfluxDB is behind the rig that it lags most."""


def _clocks(bench: Bench) -> dict[str, float]:
    return {rig: bench.call(rig, "servo", "status")["time"] for rig in bench.rigs}


def _behind(store: Store, clocks: dict[str, float]) -> float:
    stored = {row["rig"]: row["last"] for row in store.rows("SELECT last(elapsed) FROM samples GROUP BY rig")}
    return max(now - stored.get(rig, 0.0) for rig, now in clocks.items())


def _simulators(bench: Bench) -> list[psutil.Process]:
    return [process for name, process in bench.processes().items() if name.endswith("simulator")]


def _trial(bench: Bench, store: Store) -> Trial:
    family, simulators = psutil.Process().children(recursive=True), _simulators(bench)

    def counts() -> np.ndarray:
        statuses = [bench.call(rig, "servo", "status") for rig in bench.rigs]
        used = [sum(sum(process.cpu_times()[:2]) for process in group) for group in (family, simulators)]
        return np.array([time.monotonic(), *used, sum(status["skipped"] for status in statuses)])

    before = counts()
    time.sleep(SECONDS)
    seconds, total, simulated, skipped = counts() - before
    periods, behind = seconds * RATE * len(bench.rigs), _behind(store, _clocks(bench))
    memory = sum(process.memory_full_info().pss for process in family) / 1e6 / len(bench.rigs)
    each = 1000 / periods
    return Trial(100 * (1 - skipped / periods), each * (total - simulated), each * simulated, memory, behind)


def _lost(bench: Bench, store: Store) -> tuple[int, int]:
    """The samples so far that the journals or InfluxDB lack, and the number stored. The rigs cannot go on after it."""
    clocks, lost, total = _clocks(bench), 0, 0
    with ExitStack() as stack:
        # On a computer that the rigs fill, the recorder never catches up, and late samples would pass for lost ones.
        for simulator in _simulators(bench):
            simulator.suspend()
            stack.callback(simulator.resume)
        deadline = time.monotonic() + LONGEST_UPLOAD
        while _behind(store, clocks) > 0 and time.monotonic() < deadline:
            time.sleep(0.5)
        for rig, now in clocks.items():
            tables = [entry.rows for entry in bench.journal(rig).entries() if entry.kind == "samples"]
            kept = sum(int((rows[:, 0] <= now).sum()) for rows in tables)
            (stored,) = store.rows(f"SELECT count(elapsed) FROM samples WHERE rig = '{rig}' AND elapsed <= {now!r}")
            lost, total = lost + lost_samples(bench.folders[rig], RATE)[0] + kept - stored["count"], total + kept
    return lost, total


def _run(count: int, trials: int) -> tuple[list[Trial], int, int]:
    with cycling(count, RATE, RATE, influx=True) as bench:
        assert bench.influx
        time.sleep(SETTLING)
        with Store(bench.influx) as store:
            found = [_trial(bench, store) for _ in range(trials)]
            for rig in bench.rigs:
                if (status := bench.call(rig, "sequencer", "status"))["state"] != "running" or not status["live"]:
                    raise RuntimeError(f"{rig} is not cycling with a live result: {status['alarm']}")
            return found, *_lost(bench, store)


def measure() -> Iterator[Row]:
    trials, lost, total = _run(RIGS, TRIALS)
    answered, processor, simulator, memory, behind = zip(*trials, strict=True)
    name, met = f"{RIGS} rigs sampled and controlled at {RATE} Hz: periods answered", median(answered) >= 99.5
    yield Row(name, spread(answered, ".2f", " %"), "", "≥ 99.5 %", met)
    yield Row("Samples missing from the journals or InfluxDB", f"{lost} of {total:,}", "", "none", lost == 0)
    yield Row("InfluxDB behind, for the worst rig", spread(behind, ".1f", " s"), "", "< 5 s", median(behind) < 5)
    name, beside = "Processor for each period", f"the simulator, apart, {spread(simulator, '.2f', ' ms')}"
    yield Row(name, spread(processor, ".2f", " ms"), beside, "≤ 0.6 ms", median(processor) <= 0.6)
    yield Row("Memory for each rig", spread(memory, ".0f", " MB"), "", "≤ 120 MB", median(memory) <= 120)
    with plainest():
        (plain,), lost, _ = _run(PLAIN_RIGS, 1)
    found = f"{plain.answered:.2f} % answered, {lost} lost, {plain.processor:.2f} ms, {plain.memory:.0f} MB"
    yield Row(f"{PLAIN_RIGS} rigs, uncompiled and with spares, once", found, "", "", None)
