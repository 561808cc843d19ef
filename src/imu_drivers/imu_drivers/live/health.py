"""How well a device delivers: rate, loss, bad frames and clipping."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, replace

MOST_LOSS = 0.02  # share of the samples
LEAST_RATE = 0.9  # share of the expected rate
SILENT_AFTER_S = 0.9  # just under the time between two reports


class Level(enum.IntEnum):
    """As in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


@dataclass
class Tally:
    """What one sensor has delivered since its driver started."""

    samples: int = 0
    fields: int = 0
    blank_fields: int = 0  # all zeros, or not finite
    clipped: int = 0
    invalid: int = 0  # samples that were not finite or whose time stood still
    stamp_ns: int = 0
    field_stamp_ns: int = 0
    first_stamp_ns: int = 0


@dataclass
class Traffic:
    """What one device has delivered since its driver started."""

    ticks: int = 0
    lost: int = 0
    bad_frames: int = 0
    reconnections: int = 0


@dataclass(frozen=True)
class Health:
    """One sensor's state over the time since the last report."""

    segment: str
    level: Level
    message: str
    values: Mapping[str, object]


class Watch:
    """Compares one sensor's counts from report to report."""

    def __init__(self, now_s: float) -> None:
        self.rate_hz = 0.0
        self._tally, self._traffic = Tally(), Traffic()
        self._best_rate_hz = 0.0
        self._heard_s = self._field_heard_s = now_s

    def is_silent(self, now_s: float) -> bool:
        """Whether the last reports have found no new sample."""
        return not self._tally.samples or now_s - self._heard_s >= SILENT_AFTER_S

    def update(
        self, tally: Tally, traffic: Traffic, now_s: float, expected_hz: float | None, expects_field: bool
    ) -> tuple[list[str], dict[str, object]]:
        """The complaints and the figures since the last call."""
        before, traffic_before = self._tally, self._traffic
        self._tally, self._traffic = tally, traffic = replace(tally), replace(traffic)
        samples, fields = tally.samples - before.samples, tally.fields - before.fields
        span_s = (tally.stamp_ns - (before.stamp_ns or tally.first_stamp_ns)) * 1e-9
        # Over the stamps, since counting by arrival would show every burst as a change of rate.
        self.rate_hz = (samples - (not before.samples)) / span_s if span_s > 0 else 0.0
        self._best_rate_hz = max(self._best_rate_hz * 0.999, self.rate_hz if samples > 20 else 0.0)
        self._heard_s = now_s if samples else self._heard_s
        self._field_heard_s = now_s if fields or not before.samples else self._field_heard_s
        lost = traffic.lost - traffic_before.lost
        loss = lost / max(1, lost + traffic.ticks - traffic_before.ticks)
        expected_hz = expected_hz or self._best_rate_hz
        expects_field = expects_field or tally.fields + tally.blank_fields > 0
        no_field = expects_field and now_s - self._field_heard_s >= SILENT_AFTER_S
        complaints = {
            f"{loss:.0%} of the samples are lost": loss > MOST_LOSS,
            f"{self.rate_hz:.0f} Hz where {expected_hz:.0f} Hz is expected": (
                loss <= MOST_LOSS and 0 < self.rate_hz < LEAST_RATE * expected_hz
            ),
            "bad frames arrive": traffic.bad_frames > traffic_before.bad_frames,
            "samples are not finite or repeat their time": tally.invalid > before.invalid,
            "readings are clipped at the end of the range": tally.clipped > before.clipped,
            "the magnetometer gives no readings, or only zeros": no_field,
        }
        figures: dict[str, object] = {
            "rate_hz": self.rate_hz,
            "mag_rate_hz": self.rate_hz * fields / samples if samples else 0.0,
            "loss_percent": 100 * loss,
            "samples": tally.samples,
            "lost": traffic.lost,
            "bad_frames": traffic.bad_frames,
            "invalid": tally.invalid,
            "clipped": tally.clipped,
            "reconnections": traffic.reconnections,
        }
        return [text for text, applies in complaints.items() if applies], figures
