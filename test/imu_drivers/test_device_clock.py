"""Stamps from a device's clock, against simulated links whose true times are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imu_drivers.live import clock as clock_module
from imu_drivers.live.clock import Counter, DeviceClock, Epoch
from imu_drivers.live.device import Tick


def stamps_of(device_s, arrival_s):
    """Samples that arrive together are one read."""
    clock, stamped = DeviceClock(), []
    for rows in np.split(np.arange(len(device_s)), np.flatnonzero(np.diff(arrival_s)) + 1):
        stamped += clock.stamp([Tick(float(device_s[row]), ()) for row in rows], float(arrival_s[rows[0]]))
    stamped += clock.flush(float(arrival_s[-1]))
    assert [tick.time_s for _, tick in stamped] == list(device_s)
    return np.array([stamp for stamp, _ in stamped])


def in_bursts(true_s, burst_s, jitter_s=0.001):
    bursts = np.ceil(true_s / burst_s).astype(int)
    late = np.random.default_rng(1).exponential(jitter_s, bursts.max() + 1)
    return np.maximum.accumulate(bursts * burst_s + late[bursts])


@pytest.mark.parametrize("drift", [0, 100e-6, -300e-6, 0.02, -0.02])
def test_bursts_and_drift_do_not_reach_the_stamps(drift):
    device_s = np.arange(12000) / 200
    true_s = 5 + device_s * (1 + drift)
    stamps = stamps_of(device_s + 777, in_bursts(true_s, 0.016))
    assert np.abs(np.diff(stamps) / np.diff(true_s) - 1).max() < (0.025 if abs(drift) > 0.001 else 0.01)
    assert np.abs(np.diff(stamps) / np.diff(true_s) - 1)[4000:].max() < 5e-4
    assert np.abs(stamps - true_s)[4000:].max() < 0.001


def test_a_link_that_stalls_for_seconds_does_not_move_the_stamps():
    true_s = np.arange(4000) / 100
    arrival_s = in_bursts(true_s, 0.004)
    arrival_s[(true_s > 15) & (true_s < 19)] += 0.6
    arrival_s[(true_s > 25) & (true_s < 28)] = 28
    assert np.abs(stamps_of(true_s, np.maximum.accumulate(arrival_s)) - true_s)[500:].max() < 0.002


def test_a_backlog_at_the_start_is_stamped_in_the_past():
    true_s = np.arange(1000) / 100
    arrival_s = np.maximum(true_s, 3 + np.floor(true_s) * 0.01)
    assert np.abs(stamps_of(true_s, arrival_s) - true_s).max() < 0.001


@pytest.mark.parametrize("jump_s", [-9.0, -0.4, 0.6, 2000.0])
def test_a_device_clock_that_is_set_leaves_no_mark(jump_s):
    true_s = np.arange(2000) / 100
    stamps = stamps_of(true_s + jump_s * (true_s >= 10), in_bursts(true_s, 0.004))
    assert np.abs(stamps - true_s).max() < 0.005 and np.diff(stamps).min() > 0.009


def test_one_garbled_time_leaves_no_mark():
    true_s = np.arange(1000) / 100
    stamps = stamps_of(true_s + 5000 * (true_s == 5), in_bursts(true_s, 0.004))
    assert np.abs(stamps - true_s).max() < 0.005


def test_a_device_clock_that_stood_still_is_caught_up_with():
    device_s = np.arange(4000) / 100
    true_s = device_s + 1.5 * (device_s >= 10)
    assert np.abs(stamps_of(device_s, in_bursts(true_s, 0.004)) - true_s)[2200:].max() < 0.005


@given(st.lists(st.tuples(st.integers(1, 60), st.floats(0, 3), st.sampled_from([0, 0, 0, -50, 0.3, 50])), min_size=2))
def test_stamps_never_step_back_or_bunch_whatever_the_link_does(reads):
    steps = np.concatenate([[0.01 + jump] + [0.01] * (count - 1) for count, _, jump in reads])
    arrival_s = np.repeat(np.cumsum([wait for _, wait, _ in reads]), [count for count, _, _ in reads])
    assert np.diff(stamps_of(np.cumsum(steps), arrival_s)).min() > 0.009


@given(st.integers(0, 2**16 - 1), st.lists(st.integers(-(2**15), 2**15 - 1)))
def test_a_counter_is_unwrapped_in_both_directions(start, steps):
    counter, totals = Counter(16), np.cumsum([start, *steps]).tolist()
    assert [counter.unwrap(total % 2**16) for total in totals] == totals


def test_a_computer_clock_that_is_set_back_a_little_is_crept_up_on(monkeypatch):
    class Clocks:
        wall = 10**18
        time_ns, monotonic_ns = classmethod(lambda cls: cls.wall), staticmethod(lambda: 0)

    monkeypatch.setattr(clock_module, "time", Clocks)
    epoch = Epoch()
    Clocks.wall -= 20_000_000
    offsets = [10**18] + [epoch.offset_ns() for _ in range(3000)]
    assert np.diff(offsets).min() > -50_000 and abs(offsets[-1] - Clocks.wall) <= 1_000_000
    Clocks.wall += 3600 * 10**9
    assert epoch.offset_ns() == Clocks.wall
