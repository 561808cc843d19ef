"""What a sensor's readings say: units, gravity, and channels that are dead."""

from collections.abc import Iterator

import numpy as np

from imu_drivers.readers import inference
from limb_core.arrays import GRAVITY, Array
from limbtrack.doctor.findings import Finding, note, ok, wrong
from limbtrack.doctor.observation import Observation
from limbtrack.doctor.timing import check_timing, period_s

_LEAST_SAMPLES = 5
_STILL_M_S2 = 0.25  # scatter of the acceleration
_MOST_GYR_AT_REST = 0.2  # rad/s; the offsets of uncalibrated chips stay below this
_MOST_GYR_NOISE = 0.07  # rad/s; a noisy chip gives 0.01
_FIELD_T = (15e-6, 100e-6)  # the Earth's is 25 to 65 µT


def _size(vectors: Array) -> float:
    return float(np.median(inference.norms(vectors)))


def _is_frozen(vectors: Array) -> bool:
    """A real sensor has noise."""
    return len(vectors) >= _LEAST_SAMPLES and bool((vectors == vectors[0]).all())


def _accelerometer(acc: Array) -> Iterator[Finding]:
    size, unit = _size(acc), inference.acc_unit(acc)
    if not acc.any():
        yield wrong("The accelerometer gives only zeros, so gravity is missing.")
    elif unit in ("g", "mg"):
        yield wrong(f"The acceleration is {size:.3g} at rest, so its unit seems to be {unit}. It must be m/s².")
    elif size < 0.35 * GRAVITY:
        yield wrong(f"Gravity is missing: the acceleration is {size:.2f} m/s², not 9.81. Send the raw acceleration.")
    elif not 0.8 * GRAVITY < size < 1.5 * GRAVITY and size < 8 * GRAVITY and acc.std(axis=0).max() > 0.3 * size:
        yield note("It moves too fast for gravity to be checked. Check again at rest.")
    elif not 0.8 * GRAVITY < size < 1.5 * GRAVITY:
        yield wrong(f"The acceleration is {size:.3g} m/s², where gravity gives 9.81. Its unit or range is wrong.")
    elif _is_frozen(acc):
        yield wrong("The accelerometer's reading never changes. The sensor has hung, or its driver repeats a sample.")
    elif abs(size / GRAVITY - 1) > 0.04 and acc.std(axis=0).max() < _STILL_M_S2:
        yield note(f"Gravity reads {size:.2f} m/s². `limbtrack calibrate imu` corrects that.")


def _gyroscope(gyr: Array, acc: Array, step_s: float) -> Iterator[Finding]:
    still = acc.std(axis=0).max() < _STILL_M_S2 * _size(acc) / GRAVITY
    up = acc.mean(axis=0) / (np.linalg.norm(acc.mean(axis=0)) + 1e-12)
    tilting = _size(np.cross(gyr, up))  # turning about the vertical leaves gravity where it is
    if not gyr.any():
        verdict = note if still else wrong
        yield verdict("The gyroscope gives only zeros. Some sensors do that at rest; check again while moving it.")
    elif _is_frozen(gyr):
        yield wrong("The gyroscope's reading never changes. The sensor has hung, or its driver repeats a sample.")
    elif still and tilting > _MOST_GYR_AT_REST:
        yield wrong(f"The gyroscope reads {tilting:.2f} at rest. Its unit is deg/s, not rad/s, or its offset is huge.")
    elif still and (noise := _size(np.diff(gyr, axis=0))) > _MOST_GYR_NOISE:
        yield wrong(f"The gyroscope jumps by {noise:.2f} from sample to sample at rest. Its unit is deg/s, not rad/s.")
    elif not still and inference.gyr_unit(gyr, acc, step_s)[0] == "deg/s":
        yield wrong("The gyroscope fits the turning of gravity only if its unit is deg/s. It must be rad/s.")
    elif inference.peak(gyr) > 80:
        yield wrong(f"The gyroscope reads up to {inference.peak(gyr):.0f}. Its unit must be rad/s.")


def _magnetometer(observation: Observation, near_magnet: bool) -> Iterator[Finding]:
    field = observation.field[:, 2:]
    alive = field[np.isfinite(field).all(axis=1) & field.any(axis=1)]
    if not len(field) and not observation.expects_field:
        yield note("There is no magnetometer data, so this sensor is used with six axes.")
    elif not len(alive):
        yield wrong("The magnetometer is dead: it gives no readings, or only zeros. Check its wiring and set-up.")
    elif _is_frozen(alive):
        yield wrong("The magnetometer is dead: its reading never changes. Check how its driver reads it.")
    elif (unit := inference.mag_unit(alive)) != "T":
        yield wrong(f"The field is {_size(alive):.3g}, so its unit seems to be {unit or 'counts'}. It must be tesla.")
    elif _size(alive) < 1e-6:
        yield wrong(f"The field is {_size(alive):.2g} T, far below the Earth's 5e-05 T. Its unit must be tesla.")
    elif not near_magnet and not _FIELD_T[0] < _size(alive) < _FIELD_T[1]:
        yield note(
            f"The field is {1e6 * _size(alive):.0f} µT, where the Earth's is 25 to 65."
            " Move away from steel, or run `limbtrack calibrate mag`."
        )


def _summary(observation: Observation, acc: Array, step_s: float) -> Finding:
    rate = f"{1 / step_s:.0f} Hz" if step_s else "no rate"
    field = inference.norms(observation.field[:, 2:])
    strength = f", field {1e6 * np.median(field):.4g} µT" if len(field) else ""
    return ok(f"{observation.origin}: {len(acc)} samples, {rate}, acceleration {_size(acc):.2f} m/s²{strength}")


def check_sensor(observation: Observation, near_magnet: bool = False) -> Iterator[Finding]:
    """All that can be said about one sensor. `near_magnet`: the rig's magnet may add to its field."""
    values = observation.inertial[:, 2:]
    finite = values[np.isfinite(values).all(axis=1)]
    if len(finite) >= _LEAST_SAMPLES:
        yield _summary(observation, finite[:, 3:], period_s(observation.inertial))
    yield from observation.findings
    if len(finite) < len(values):
        yield wrong(f"{len(values) - len(finite)} of {len(values)} samples hold NaN or infinity.")
    if len(finite) >= _LEAST_SAMPLES:
        yield from check_timing(observation)
        yield from _accelerometer(finite[:, 3:])
        yield from _gyroscope(finite[:, :3], finite[:, 3:], period_s(observation.inertial))
        yield from _magnetometer(observation, near_magnet)
    elif len(finite):
        yield wrong(f"Only {len(finite)} samples came from {observation.origin}. Its rate is too low, or it stopped.")
