"""The daq process. If it dies the servo stops motion, and its successor records the missing samples as a gap."""

import logging
import time
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from soilrig.bus.commands import Refused, Server, command
from soilrig.bus.sockets import Socket
from soilrig.bus.wire import Message, pack_rows
from soilrig.config.rig import Rig
from soilrig.devices.base import Block
from soilrig.errors import InputError
from soilrig.host import downtime
from soilrig.host.service import Service
from soilrig.host.sleep import kept_awake
from soilrig.runs.journal import Journal
from soilrig.wording import Phrase
from soilrig_daq.inputs import Inputs
from soilrig_daq.slow import command_lifetime
from soilrig_daq.storage import Storage

log = logging.getLogger(__name__)
Rig.model_rebuild()
COMMAND_INTERVAL = 0.05
"""Seconds between looks for a command while blocks keep coming, and the longest wait for a block."""
RESPONSIVE = 0.01
"""That wait, where daq has more to do than read: in lockstep, or when it writes outputs for the servo."""


class Daq:
    def __init__(self, service: Service) -> None:
        address = service.address
        self._service, self._rig = service, Rig.model_validate(service.settings["rig"])
        self._lockstep: bool = service.settings["lockstep"]
        # Bound first: a second copy fails here, before it touches a device.
        self._publisher = Socket(zmq.PUB, address.listen("samples"), bind=True)
        self._relay = Socket(zmq.PULL, address.listen("relay"), bind=True)
        self._server = Server(address.listen("daq"), self)
        self._inputs = Inputs(self._rig, address, patient=self._lockstep)
        self._memory = service.state_file("clock")
        self._storage: Storage | None = None
        self._offset: int | None = None
        """From the device's sample numbers to the run's; None until a block ties the two."""
        self._expected = 0
        self._last_sample: tuple[float, list[float]] | None = None
        """The last sample's time, and a downtime stamp for it."""
        self._stretch = uuid.uuid4().hex[:8]
        """Changes at every break in the samples, which tells the servo."""
        self._block: tuple[dict[str, Any], bytes] | None = None
        self._relayed: tuple[float, dict[str, float]] | None = None
        self._answer_time = min(0.5 / self._rig.control_rate, RESPONSIVE)
        self._health_sent = 0.0
        self._silent: set[str] = set()
        self._warned: set[str] = set()
        if (saved := self._memory.read()) and saved["folder"]:
            try:
                if not Journal(saved["folder"]).head().ended:
                    self.record(saved["folder"], saved["every"])
            except InputError as error:
                log.warning("not carrying on with the last run: %s", error)

    @command("service")
    def record(self, folder: str, every: float | None = None) -> None:
        """Journals in this run from now on, keeping one sample in `every` seconds."""
        if self._storage is None or self._storage.folder != folder:
            self.release()
            journal, saved = Journal(Path(folder)), self._memory.read()
            if Rig.model_validate(journal.first().data["rig"]) != self._rig:
                raise InputError("the rig file has changed since this run began; put it back, or abort the run")
            self._storage = Storage(journal, self._inputs.columns)
            self._offset = self._last_sample = self._block = None
            self._warned.clear()
            if self._storage.stored is not None:
                known = saved and saved["folder"] == folder and saved["mark"]
                self._last_sample = tuple(known) if known else (0.0, [float("inf"), journal.first().data["started"]])
                self._storage.lose("sampling was not running: daq was killed or the computer lost power")
        self._storage.pace(every if every and every * self._rig.sample_rate > 1 else None)
        self._remember()

    @command("service")
    def release(self) -> None:
        """Stops journalling, once every sample is on the disk."""
        if self._storage:
            if not self._storage.writer.flush(0.5):
                raise Refused(self._storage.writer.error or "the journal is still being written")
            self._storage.close(self._now())
            self._storage = None
            self._remember()

    @command("service")
    def outputs(self) -> dict[str, float] | None:
        """The volts on the outputs whose port daq owns, where their device can tell."""
        return self._inputs.outputs()

    def _send_health(self) -> None:
        storage, slow = self._storage, self._inputs.slow_troubles
        if storage:
            for name in slow.keys() - self._silent:
                text = Phrase("The {name} sensor stopped giving readings: {cause}.", name=name, cause=slow[name])
                storage.writer.event("warning", self._now(), {"text": text})
            self._journal_warnings(storage)
        self._silent, self._health_sent = set(slow) if storage else set(), time.monotonic()
        # `slow` is for all that is wrong but does not stop the rig, by the name of a sensor or a device.
        health = {"trouble": self._inputs.trouble, "disk": storage and storage.writer.error}
        self._publisher.send("health", health | {"slow": self._inputs.warnings | slow})

    def _journal_warnings(self, storage: Storage) -> None:
        """Each once in a run, since a piston may go to and fro across the mark."""
        for name, warning in self._inputs.warnings.items():
            if (text := Phrase("Device {name}: {warning}.", name=name, warning=warning)) not in self._warned:
                self._warned.add(text)
                storage.writer.event("warning", self._now(), {"text": text})

    def _remember(self) -> None:
        storage = self._storage
        self._memory.write(
            {"folder": storage and storage.folder, "every": storage and storage.every, "mark": self._last_sample}
        )

    def _now(self) -> float:
        return self._last_sample[0] + downtime.since(self._last_sample[1]).seconds if self._last_sample else 0.0

    def _break(self, cause: str) -> None:
        self._stretch = uuid.uuid4().hex[:8]
        if self._storage:
            self._storage.lose(cause)

    def _start_clock(self, block: Block) -> int:
        """Sets the sample clock going: at zero for a new run, else by how long the samples were away."""
        timing, storage = self._inputs.timing, self._storage
        first = 0
        if self._last_sample:
            last = max(self._last_sample[0], (storage and storage.stored) or 0.0)
            first = max(round(self._now() * timing.rate) - len(block.values), round(last * timing.rate)) + 1
        if storage:
            storage.writer.event("timing", first / timing.rate, {"rate": timing.rate, "skew": timing.skew})
        return first - block.number

    def _publish(self, block: Block) -> None:
        rows, count = block.values, len(block.values)
        if self._offset is None:
            self._offset = self._start_clock(block)
        elif block.number != self._expected and not self._lockstep:
            self._break(f"{block.number - self._expected} samples were missed: the computer or the device fell behind")
        self._expected = block.number + count
        first, rate = block.number + self._offset, self._inputs.timing.rate
        if count == 1:
            rows[0, 0] = first / rate
        else:
            rows[:, 0] = np.arange(first, first + count) / rate
        header = {
            "run": self._storage and self._storage.run,
            "stretch": self._stretch,
            "number": self._expected - 1,
            "columns": self._inputs.columns,
            "periods": block.periods,
            "sent": time.perf_counter(),
        }
        self._block = header, pack_rows(rows[-(count // block.periods) :] if block.periods > 1 else rows)
        self._publisher.send("samples", *self._block)
        if self._storage:
            self._storage.add(rows)
        self._last_sample = ((first + count - 1) / rate, downtime.stamp())

    def _publish_and_write(self, block: Block) -> None:
        """Waits for the servo's answer. Left until after the next read, it would be a period late now and then."""
        earlier = self._relay.newest()
        self._publish(block)
        self._write_for_servo(self._answer_time if self._relayed else 0.0, earlier)

    def _write_for_servo(self, timeout: float = 0.0, earlier: Message | None = None) -> None:
        if message := self._relay.newest(timeout) or earlier:
            try:
                volts = {name: float(level) for name, level in message.header["volts"].items()}
            except (KeyError, TypeError, ValueError, AttributeError) as error:
                self._relay.reject(error)
                return
            self._relayed = time.monotonic(), volts
            self._inputs.write(volts)
        elif self._relayed and time.monotonic() - self._relayed[0] > command_lifetime(self._rig):
            # Such boards have no watchdog, so daq is theirs.
            self._inputs.write(self._relayed[1] | self._rig.standstill)
            self._relayed = None

    def run(self) -> None:
        trouble, warnings, commands_due = None, dict[str, str](), 0.0
        longest_wait = RESPONSIVE if self._lockstep or self._inputs.relays else COMMAND_INTERVAL
        publish = self._publish_and_write if self._inputs.relays else self._publish
        try:
            while self._service.alive():
                if (block := self._inputs.read(longest_wait)) is not None:
                    publish(block)
                elif self._lockstep and self._block:
                    self._publisher.send("samples", *self._block)
                if self._inputs.trouble != trouble:
                    trouble, self._health_sent = self._inputs.trouble, 0.0
                    if trouble:
                        self._offset = None
                        self._break(trouble)
                if self._inputs.warnings != warnings:
                    warnings, self._health_sent = self._inputs.warnings, 0.0
                if time.monotonic() > self._health_sent + 0.5:
                    self._send_health()
                if block is None and self._inputs.relays:
                    self._write_for_servo()
                # Not after every block: at a high rate the servo needs the processor just then.
                if block is None or time.monotonic() >= commands_due:
                    commands_due = time.monotonic() + COMMAND_INTERVAL
                    self._remember()
                    self._server.serve()
            self._write_for_servo()
        finally:
            # At a shutdown daq may be ended before the servo, whose stop could then not reach these outputs.
            if self._relayed:
                self._inputs.write(self._relayed[1] | self._rig.standstill)
            self._inputs.close()
            if self._storage:
                self._storage.close(self._now())


def main(service: Service) -> None:
    with kept_awake():
        Daq(service).run()
