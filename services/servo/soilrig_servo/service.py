"""The servo's process. If it dies the outputs stay as they were, and its successor takes over from them."""

import math
import time
from collections.abc import Sequence
from typing import Any

from soilrig import wording
from soilrig.bus import manual
from soilrig.bus import segment as segments
from soilrig.bus.commands import Refused, Server, command
from soilrig.bus.publisher import USUAL, Publisher
from soilrig.config.rig import Rig
from soilrig.host.service import Service
from soilrig.wording import Phrase
from soilrig_servo.loop import ControlLoop
from soilrig_servo.memory import Memory
from soilrig_servo.servo import Servo

Rig.model_rebuild()
segments.Segment.model_rebuild()
OPENING = 20.0
"""Seconds that output devices may take to open."""
SHUTDOWN = Phrase("the computer was shut down, or its user signed out, during the run")


class ServoService:
    def __init__(self, service: Service) -> None:
        address, rig = service.address, Rig.model_validate(service.settings["rig"])
        # Bound first: a second copy fails here, before it touches a device.
        self._server = Server(address.listen("servo"), self, service.keys)
        self._publisher = Publisher(address.listen("state"), service.keys, backlog=10)
        self._service, self._lockstep = service, service.settings["lockstep"]
        self._servo = Servo(rig, address, Memory(service))
        self._loop = ControlLoop(self._servo, address, lockstep=self._lockstep, pace=service.settings.get("pace"))
        self._due = self._published = 0.0
        self._stop: str | None = None
        """The alarm of an operator's last stop."""

    @command("watch")
    def status(self) -> dict[str, Any]:
        servo, controller, loop = self._servo, self._servo.controller, self._loop
        values = (controller.values if controller else {}) | servo.sensing.readings
        return {
            "stamp": time.monotonic(),
            "run": servo.orders.run,
            "sampling": loop.block.get("run"),
            "fresh": loop.fresh,
            "time": servo.sensing.time,
            "mode": servo.mode if controller else "idle",
            "jogging": bool(servo.jogging),
            "alarm": servo.alarm,
            "stopped": servo.alarm is not None and servo.alarm == self._stop,
            "interlock": servo.breached,
            "notice": servo.notice,
            "phrases": wording.table_of([servo.alarm, servo.notice]),
            "manual": dict(servo.manual.held.values()) if servo.manual else {},
            "switches": servo.switches,
            "step": servo.orders.step,
            "outcome": servo.outcome,
            "ended": servo.ended,
            "calibrations": len(servo.orders.calibrations),
            "values": {name: value for name, value in values.items() if math.isfinite(value)},
            "errors": controller.errors if controller else {},
            "progress": controller.progress if controller and servo.segment else {},
            "volts": servo.volts,
            "daq": loop.health,
            "latency": loop.recent_latency(),
            "skipped": loop.skipped,
        }

    @command("watch")
    def timing(self) -> dict[str, Any]:
        """Recent seconds from a block's publishing to its outputs' writing, and counts of blocks so far."""
        loop = self._loop
        return {"latencies": list(loop.latencies), "answered": loop.answered, "skipped": loop.skipped}

    @command("watch")
    def raw(self) -> dict[str, float]:
        return self._servo.sensing.raw_mean()

    @command("operator")
    def stop(self, reason: str | None = None) -> dict[str, Any]:
        caller = self._server.caller
        self._stop = None if reason and caller.role == "service" else Phrase("stopped by {name}", name=caller.name)
        self._loop.make_safe(self._stop or reason)
        if not self._servo.volts and (standstill := self._servo.rig.standstill):
            # The other outputs are unknown and are left alone, but a motor may be running for all we know.
            self._servo.outputs.start()
            self._servo.outputs.write(standstill)
        if trouble := self._servo.outputs.trouble:
            raise Refused(trouble)
        return self.status()

    @command("service")
    def attach(self, run: str, folder: str) -> dict[str, Any]:
        if self._servo.orders.run != run:
            self._service.busy(OPENING)
            self._servo.engage()
            if trouble := self._servo.outputs.trouble:
                self._servo.controller = None
                raise Refused(trouble)
            # The sequencer cleared any old alarm as it began, so this one is a stop meant for the new run.
            stopped = self._servo.alarm
            self._servo.attach(run, folder)
            self._servo.mode = "running"
            if stopped:
                self._servo.make_safe(stopped)
        return self.status()

    @command("service")
    def release(self, disengage: bool = False) -> dict[str, Any]:
        """Leaves the run, with the outputs safe. `disengage` also stops writing them."""
        self._loop.make_safe(None)
        if not self._servo.logbook.flush(0.2):
            raise Refused("the journal is still being written")
        self._servo.attach(None, None)
        if disengage:
            self._servo.controller = None
        return self.status()

    @command("service")
    def calibrate(self, events: list[list[Any]]) -> dict[str, Any]:
        self._servo.calibrate(events)
        return self.status()

    @command("service")
    def segment(
        self, run: str, step: int, segment: dict[str, Any], drain: bool | None = None, waived: Sequence[str] = ()
    ) -> dict[str, Any]:
        if run != self._servo.orders.run:
            raise Refused(f"the servo is not in run {run}")
        if step != self._servo.orders.step:
            self._servo.begin(step, segment, drain, waived)
        return self._kick()

    @command("service")
    def hold(self) -> dict[str, Any]:
        self._loop.suspended = False
        self._servo.hold()
        return self.status()

    @command("service")
    def resume(self, waived: Sequence[str] = ()) -> dict[str, Any]:
        self._need_samples()
        self._servo.resume(waived)
        return self._kick()

    @command("service")
    def skip(self, step: int) -> dict[str, Any]:
        servo = self._servo
        if servo.controller and step == servo.orders.step and servo.outcome is None:
            self._need_samples()
            servo.resume()
            servo.controller.finish()
        return self._kick()

    @command("service")
    def jog(self, output: str, amount: float, override: bool = False) -> dict[str, Any]:
        self._before_moving()
        self._servo.jog(lambda _: segments.jog(self._servo.rig, output, amount), override=bool(override))
        return self._kick()

    @command("service")
    def move(self, targets: dict[str, float], rate: float | None = None, override: bool = False) -> dict[str, Any]:
        self._before_moving()
        self._servo.jog(lambda values: manual.move(self._servo.rig, targets, rate, values), override=bool(override))
        return self._kick()

    @command("service")
    def perform(self, segment: dict[str, Any], drain: bool | None = None) -> dict[str, Any]:
        self._before_moving()
        self._servo.perform(segments.Segment.model_validate(segment), drain)
        return self._kick()

    def _before_moving(self) -> None:
        self._need_samples()
        self._service.busy(OPENING)

    def _need_samples(self) -> None:
        if not self._loop.fresh:
            raise Refused(self._loop.health.get("trouble") or Phrase("there are no samples to control by"))

    def _kick(self) -> dict[str, Any]:
        self._loop.kick()
        return self.status()

    def run(self) -> None:
        servo, loop = self._servo, self._loop
        servo.take_over()
        loop.write()
        try:
            while self._service.alive():
                if loop.turn(self._server.socket):
                    self._server.serve()
                if servo.changed or time.monotonic() >= self._due:
                    self._share_state()
        finally:
            self._leave_safe()

    def _share_state(self) -> None:
        """With a successor, and with subscribers."""
        servo, now = self._servo, time.monotonic()
        servo.keep_state()
        if servo.changed or now >= self._published + self._publisher.interval("state"):
            self._publisher.send("state", self.status())
            self._published = now
        servo.changed, self._due = False, now + USUAL

    def _leave_safe(self) -> None:
        servo, period = self._servo, 1 / self._servo.rig.control_rate
        if servo.volts and servo.controller:
            servo.outputs.write(servo.volts | servo.rig.standstill)
        cause = SHUTDOWN if self._service.shutting_down else Phrase("the services were stopped during the run")
        servo.make_safe(cause if servo.orders.run else None)
        ramps = [output.safe_time for output in servo.rig.outputs.values() if output.safe == "ramp"]
        for _ in range(1 + (0 if self._lockstep or not servo.volts else math.ceil(max(ramps, default=0) / period))):
            servo.coast(period)
            self._loop.write()
            self._service.alive()
            time.sleep(period)
        if servo.controller and servo.volts:
            servo.note_outputs(last=True)
        servo.keep_state()
        servo.outputs.close()
        servo.logbook.close()


def main(service: Service) -> None:
    ServoService(service).run()
