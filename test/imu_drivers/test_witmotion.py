"""The WitMotion parser for live bytes, and the reader of whole logs."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imu_drivers import read_recording
from imu_drivers.protocols.witmotion import Parser, command
from limb_core import LimbtrackError
from support.readers import G, assert_motion, in_pieces, only, rocking, witmotion_frame, write

T, GYR, ACC, MAG = rocking(60)
GYR_COUNTS, ACC_COUNTS = (np.round(v * 32768).astype(int) for v in (np.degrees(GYR) / 2000, ACC / G / 16))
START = 1710028798  # 2024-03-09 23:59:58
ONE_COUNT = 6e-4


def time_fields(row):
    return 24, 3, 9, 23, 59, 58, 10 * row


def cycle(row, timed=True):
    frames = witmotion_frame(0x51, "4h", *ACC_COUNTS[row], 2500) + witmotion_frame(0x52, "4h", *GYR_COUNTS[row], 0)
    frames += witmotion_frame(0x53, "4h", 0x5155, 0, 0, 0) + witmotion_frame(0x54, "4h", 100, -200, 3000, 0)
    return (witmotion_frame(0x50, "6BH", *time_fields(row)) if timed else b"") + frames


def live(pieces):
    parser = Parser()
    return [sample for piece in pieces for sample in parser.feed(piece)] + parser.finish()


def test_commands_are_those_of_the_manual():
    assert command(0x69, 0xB588).hex() == "ffaa6988b5"


garbage = st.binary(max_size=15) | st.just(cycle(0)[11:17])


@given(st.dictionaries(st.integers(1, 59), garbage, max_size=5), st.lists(st.integers(0, 4000), max_size=40))
def test_samples_survive_any_split_and_garbage_in_both_parsers(tmp_path, inserted, cuts):
    content = b"".join(inserted.get(row, b"") + cycle(row) for row in range(60))
    samples = live(in_pieces(content, cuts))
    assert samples == live([content])
    np.testing.assert_allclose([sample.time_s - START for sample in samples], T, atol=1e-6)
    np.testing.assert_allclose([sample.gyr for sample in samples], GYR, atol=ONE_COUNT)
    assert samples[0].mag == (100, -200, 3000)
    assert_motion(only(read_recording(write(tmp_path / "WIT1.TXT", content))), START + T, GYR, ACC, tolerance=ONE_COUNT)


def test_a_sample_does_not_wait_for_the_next_cycle():
    parser = Parser()
    assert [len(parser.feed(cycle(row))) for row in range(5)] == [0, 1, 2, 1, 1]


def test_a_bad_frame_loses_only_its_channel():
    parser, damaged = Parser(), bytearray(cycle(1))
    damaged[25] ^= 1
    samples = parser.feed(cycle(0) + damaged + witmotion_frame(0x5F, "4H", 3, 0, 0, 0)) + parser.finish()
    assert [(sample.gyr is None, sample.acc is None) for sample in samples] == [(False, False), (True, False)]
    assert (parser.bad_frames, parser.skipped_bytes, parser.registers) == (1, 11, [(3, 0, 0, 0)])


def test_a_capture_without_time_needs_a_rate_and_drops_its_broken_ends(tmp_path):
    path = write(tmp_path / "log.bin", b"".join(cycle(row, timed=False) for row in range(60))[5:-30])
    with pytest.raises(LimbtrackError, match="--rate"):
        read_recording(path)
    assert_motion(only(read_recording(path, rate=100)), T[:-2], GYR[1:-1], ACC[1:-1], tolerance=ONE_COUNT)


@pytest.mark.parametrize("timed", [True, False])
def test_bluetooth_packets(tmp_path, timed):
    packets = (
        struct.pack("<2B9h", 0x55, 0x61, *ACC_COUNTS[row], *GYR_COUNTS[row], 0x6155, 0, 0)
        + (struct.pack("<6BH", *time_fields(row)) if timed else b"")
        for row in range(60)
    )
    sensor = only(read_recording(write(tmp_path / "WIT12.TXT", b"".join(packets)), rate=100))
    assert_motion(sensor, T + timed * START, GYR, ACC, tolerance=ONE_COUNT)
