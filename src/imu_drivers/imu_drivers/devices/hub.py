"""A home-built harness that speaks docs/hub_protocol.md over a serial port, UDP or TCP."""

import math
import time
from collections.abc import Mapping

from imu_drivers.live.clock import Counter
from imu_drivers.live.device import CLIPPED_COUNTS, Device, Reading, Tick
from imu_drivers.protocols.hub import CLIPPED, HAS_FIELD, HAS_INERTIAL, VERSION, Decoder, Frame
from imu_drivers.transports.serial_port import SerialPort
from imu_drivers.transports.sockets import TcpClient, TcpListener, UdpListener
from limb_core.rig.driver import LOOPBACK, Hub

_LATE_US = 250_000  # a frame that is older still comes from a hub that has restarted
_GATHER_S = 0.002  # between reads: waking up costs as much as the work for a frame


def _transport(settings: Hub) -> SerialPort | UdpListener | TcpClient | TcpListener:
    if settings.port:
        return SerialPort(settings.port, settings.baud)
    if settings.udp:
        return UdpListener(settings.udp)
    return TcpClient(settings.tcp) if settings.tcp else TcpListener(str(settings.tcp_listen))


class HubDevice(Device):
    """All of the hub's sensors that the rig names."""

    def __init__(self, sensors: Mapping[str, Hub]) -> None:
        self._transport = _transport(next(iter(sensors.values())))
        super().__init__(f"hub on {self._transport.name}", list(sensors))
        self._listens = isinstance(self._transport, UdpListener | TcpListener)
        # Opening its port restarts many a board, which then needs some seconds. A listener has nothing to redo.
        self.patience_s = math.inf if self._listens else 5.0
        self._segment_of = {settings.sensor: segment for segment, settings in sensors.items()}
        self._read_s = 0.0
        self._reset()

    def _reset(self) -> None:
        self._decoder, self._sequence, self._time = Decoder(), Counter(16), Counter(32)
        self._heard_s = self._framed_s = -math.inf
        self._seen: dict[int, float] = {}  # when each sensor was last in a frame

    def open(self) -> None:
        self._reset()
        self._transport.open()

    def close(self) -> None:
        self._transport.close()

    def read(self) -> list[Tick]:
        if (early_s := self._read_s + _GATHER_S - time.monotonic()) > 0:
            time.sleep(early_s)
        data = self._transport.receive()
        self._read_s = time.monotonic()
        if not data:
            return []
        frames = self._decoder.feed(data)
        self.bad_frames += self._decoder.bad_frames
        self._decoder.bad_frames = 0
        self._heard_s, self._framed_s = self._read_s, self._read_s if frames else self._framed_s
        return [tick for frame in frames if (tick := self._tick(frame))]

    def _tick(self, frame: Frame) -> Tick | None:
        frames, step_us = self._sequence.step_to(frame.sequence), self._time.step_to(frame.time_us)
        if frames <= 0 and -_LATE_US < step_us <= 0:
            return None  # a datagram that was overtaken or sent twice
        # A restart shows as time that goes back, or as more frames than a hub can send in the time.
        lost = frames - 1 if frames > 1 and step_us >= 0 and frames <= 256 + step_us // 20 else 0
        self._sequence.unwrap(frame.sequence)
        return Tick(self._time.unwrap(frame.time_us) * 1e-6, self._readings(frame), lost)

    def _readings(self, frame: Frame) -> list[Reading]:
        gyr, acc, mag = frame.scales
        readings = []
        for sensor, flags, c in frame.records:
            if flags & HAS_INERTIAL:
                self._seen[sensor] = self._read_s
            if c and (segment := self._segment_of.get(sensor)):
                inertial = field = None
                if flags & HAS_INERTIAL:
                    inertial = (c[0] * gyr, c[1] * gyr, c[2] * gyr, c[3] * acc, c[4] * acc, c[5] * acc)
                if flags & HAS_FIELD:
                    field = (c[-3] * mag, c[-2] * mag, c[-1] * mag)
                clipped = bool(flags & CLIPPED) or max(c) >= CLIPPED_COUNTS or min(c) <= -CLIPPED_COUNTS
                readings.append(Reading(segment, inertial, field, clipped))
        return readings

    def explain_silence(self, segment: str) -> str:
        recently = time.monotonic() - 1.0
        if self._framed_s > recently:
            number = next(number for number, name in self._segment_of.items() if name == segment)
            sent = sorted(sensor for sensor, at in list(self._seen.items()) if at > recently)
            if number in sent:
                return f"the time of sensor {number} does not advance from frame to frame"
            return f"the hub does not send sensor {number}; it sends {', '.join(map(str, sent)) or 'none'}"
        if self._heard_s > recently and self._decoder.other_version is not None:
            return f"the hub sends version {self._decoder.other_version} of the protocol; this is version {VERSION}"
        if self._heard_s > recently:
            return "bytes arrive, but no valid frame. Check the firmware's frames, and `baud` on a serial port"
        if self._listens and getattr(self._transport, "host", "") == LOOPBACK:
            return "nothing arrives. For a hub on the network, put this computer's address before the port"
        return "nothing arrives from the hub"
