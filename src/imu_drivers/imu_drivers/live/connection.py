"""Keeps one device connected, and hands on its readings with their stamps."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from imu_drivers.live.clock import DeviceClock, Epoch
from imu_drivers.live.device import Device, DeviceError, Numbers, Tick
from imu_drivers.live.health import Health, Level, Tally, Traffic, Watch
from limb_core.errors import log

#: Segment, stamp in nanoseconds of ROS time, gyr and acc, field.
Sample = tuple[str, int, Numbers | None, Numbers | None]

_RETRY_S = (0.1, 0.2, 0.5, 1.0)
_FAR_OFF_S = 0.25


class Connection:
    """Reads on a thread of its own, from `start` until `stop`, and calls `deliver` there. It never gives up."""

    def __init__(self, device: Device, deliver: Callable[[list[Sample]], None]) -> None:
        self.device = device
        self.fault: DeviceError | None = None  # why the last attempt ended, until samples come again
        self.tallies = {segment: Tally() for segment in device.segments}
        self.watches = {segment: Watch(time.monotonic()) for segment in device.segments}
        self.traffic = Traffic()
        self.is_open = False
        self._deliver = deliver
        self._clock, self._epoch = DeviceClock(), Epoch()
        self._failures = 0
        self._remarked: set[str] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=device.name, daemon=True)

    def start(self) -> None:
        """Begin to connect."""
        self._thread.start()

    def stop(self) -> None:
        """Deliver nothing more. Returns at once."""
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        """Wait for the device to be closed."""
        self._thread.join(timeout_s)

    def report(self) -> list[Health]:
        """Each sensor's health since the last call."""
        self.traffic.bad_frames = self.device.bad_frames
        return [self._health(segment, time.monotonic()) for segment in self.device.segments]

    def _health(self, segment: str, now_s: float) -> Health:
        device, watch, clock = self.device, self.watches[segment], self._clock
        complaints, figures = watch.update(
            self.tallies[segment], self.traffic, now_s, device.rate_hz, device.has_magnetometer
        )
        drift_ppm = 1e6 * (1 / (1 + clock.drift) - 1)
        values = {"device": device.name, **figures, "clock_drift_ppm": drift_ppm, "delay_ms": 1e3 * clock.delay_s}
        if fault := self.fault:
            return Health(segment, Level.ERROR, str(fault), values)
        if not self.is_open:
            return Health(segment, Level.WARN, "connecting", values)
        if watch.is_silent(now_s):
            return Health(segment, Level.ERROR, device.explain_silence(segment), values)
        if abs(clock.delay_s) > _FAR_OFF_S:
            complaints.append(f"the stamps are {abs(clock.delay_s):.1f} s {'old' if clock.delay_s > 0 else 'ahead'}")
        complaints += device.remarks
        return Health(segment, Level.WARN if complaints else Level.OK, "; ".join(complaints) or "streaming", values)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self.device.remarks = []
                self.device.open()
                self.is_open = True
                self._stream()
            except DeviceError as error:
                self._fail(error)
            except OSError as error:
                self._fail(DeviceError(f"the connection is lost ({error.strerror or error})"))
            except Exception as error:  # a thread that died would leave the sensor silent for good
                self._fail(DeviceError(f"the driver failed with {error!r}"))
            finally:
                self.is_open = False
                with suppress(DeviceError, OSError):
                    self.device.close()
            self._hand_on(self._clock.flush(time.monotonic()))
            self._stopping.wait(_RETRY_S[min(self._failures, len(_RETRY_S)) - 1])

    def _fail(self, error: DeviceError) -> None:
        if str(error) != str(self.fault) and not self._stopping.is_set():
            log.warning(f"{self.device.name}: {error}. Trying again.")
        self.fault = error
        self._failures += 1

    def _stream(self) -> None:
        device = self.device
        heard_s, streaming = time.monotonic(), False
        while not self._stopping.is_set():
            ticks = device.read()
            now_s = time.monotonic()
            self._hand_on(self._clock.stamp(ticks, now_s))
            if ticks:
                heard_s = now_s
                if not streaming:
                    streaming = True
                    self._greet()
            elif now_s - heard_s > device.patience_s:
                raise DeviceError(device.explain_silence(device.segments[0]))

    def _greet(self) -> None:
        self.traffic.reconnections += self.traffic.ticks > 0 and self._failures > 0
        self.fault, self._failures = None, 0
        log.info(f"{self.device.name} is streaming.")
        for remark in self.device.remarks:
            if remark not in self._remarked:
                self._remarked.add(remark)
                log.warning(f"{self.device.name}: {remark}.")

    def _hand_on(self, stamped: Sequence[tuple[float, Tick]]) -> None:
        if not stamped or self._stopping.is_set():
            return
        samples: list[Sample] = []
        epoch_ns, tallies, traffic = self._epoch.offset_ns(), self.tallies, self.traffic
        for stamp_s, tick in stamped:
            stamp_ns = epoch_ns + round(stamp_s * 1e9)
            traffic.ticks += 1
            traffic.lost += tick.lost
            for segment, inertial, field, clipped in tick.readings:
                tally = tallies[segment]
                if inertial and (_is_old(stamp_ns, tally.stamp_ns) or not math.isfinite(sum(inertial))):
                    inertial = None
                    tally.invalid += 1
                elif inertial:
                    tally.first_stamp_ns = tally.first_stamp_ns or stamp_ns
                    tally.stamp_ns = stamp_ns
                    tally.samples += 1
                if field and not (any(field) and math.isfinite(sum(field))):
                    field = None
                    tally.blank_fields += 1
                elif field and not _is_old(stamp_ns, tally.field_stamp_ns):
                    tally.field_stamp_ns = stamp_ns
                    tally.fields += 1
                else:
                    field = None
                tally.clipped += clipped
                samples.append((segment, stamp_ns, inertial, field))
        self._deliver(samples)


def _is_old(stamp_ns: int, last_ns: int) -> bool:
    """Only a ROS clock that was set back gives a step of more than a second, and stamps have to follow that."""
    return 0 <= last_ns - stamp_ns < 900_000_000


def stop_all(connections: Sequence[Connection], timeout_s: float = 3.0) -> None:
    """Stop the connections side by side. One that hangs in a library is left behind."""
    for connection in connections:
        connection.stop()
    deadline = time.monotonic() + timeout_s
    for connection in connections:
        connection.join(max(0.0, deadline - time.monotonic()))
