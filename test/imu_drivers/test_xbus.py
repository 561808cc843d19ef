"""The Xbus parser for live bytes, and the reader of whole logs."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imu_drivers import read_recording
from imu_drivers.protocols.xbus import Frame, Framer, Message
from imu_drivers.protocols.xbus_data import Decoder, parse_mtdata2
from limb_core import LimbtrackError
from support.readers import assert_motion, in_pieces, only, rocking, write, xbus_configuration, xbus_frame, xbus_item

T, GYR, ACC, MAG = rocking(50)
PACKETS = [
    xbus_frame(0x36, xbus_item(0x1060, "I", 100 * row) + xbus_item(0x4020, "3f", *acc) + xbus_item(0x8023, "3d", *gyr))
    for row, (gyr, acc) in enumerate(zip(GYR, ACC, strict=True))
]
cuts = st.lists(st.integers(0, 20_000), max_size=30)


def live(pieces):
    framer, decoder = Framer(), Decoder()
    frames = [frame for piece in pieces for frame in framer.feed(piece)] + framer.finish()
    return [sample for frame in frames for sample in decoder.decode(frame)]


def test_frames_are_encoded_as_in_the_manual():
    assert Frame(Message.GO_TO_CONFIG).encode().hex() == "faff3000d1"
    assert Frame(Message.GO_TO_MEASUREMENT).encode().hex() == "faff1000f1"


@given(
    st.lists(st.builds(Frame, st.integers(0, 255), st.binary(max_size=600), st.sampled_from([1, 255])), max_size=5),
    cuts,
)
def test_frames_survive_any_split(frames, cuts):
    framer = Framer()
    pieces = in_pieces(b"".join(xbus_frame(frame.message, frame.payload, frame.bus) for frame in frames), cuts)
    assert [frame for piece in pieces for frame in framer.feed(piece)] == frames
    assert framer.skipped_bytes == framer.bad_frames == 0


@pytest.mark.parametrize(
    ("capture", "first_acc"),
    [
        (1, (-0.017374, -7.255745, -1.209553)),
        (2, (0.030614, -7.268850, -1.250933)),
        (3, (0.046186, -7.263571, -1.218099)),
    ],
)
def test_real_captures_byte_by_byte(data, capture, first_acc):
    path = data / f"formats/xsens_binary/xsens-go/{capture}/output.bin"
    samples = live(bytes([byte]) for byte in path.read_bytes())
    acc = [sample.acc for sample in samples if sample.acc]
    assert (len(samples), len(acc)) == (100, 96)
    np.testing.assert_allclose(acc[0], first_acc, atol=1e-6)
    np.testing.assert_allclose(acc, only(read_recording(path)).acc, atol=1e-12)


garbage = st.lists(st.sampled_from([b"\xfa", b"\xfa\xff\x36", b"\xff", b"\x01", PACKETS[0][:9]]), max_size=6).map(
    b"".join
)


@given(st.dictionaries(st.integers(1, 49), garbage | st.binary(max_size=20), max_size=4), cuts)
def test_garbage_costs_next_to_nothing_and_both_parsers_agree(tmp_path, inserted, cuts):
    content = b"".join(inserted.get(row, b"") + packet for row, packet in enumerate(PACKETS))
    samples = live(in_pieces(content, cuts))
    assert samples == live([content])
    assert len(samples) >= len(PACKETS) - 5 * len(inserted)  # one false frame in 256 passes the checksum
    rows = [sample.ticks // 100 for sample in samples]
    np.testing.assert_allclose([sample.acc for sample in samples], ACC[rows], atol=1e-6)
    assert_motion(only(read_recording(write(tmp_path / "log.bin", content))), T[rows], GYR[rows], ACC[rows])


@given(st.binary(max_size=60))
def test_any_payload_is_parsed_or_rejected(payload):
    sample = parse_mtdata2(xbus_item(0x1020, "H", 7) + xbus_item(0x7770, f"{len(payload)}s", payload))
    assert sample.counter == 7
    assert (parse_mtdata2(payload) or sample).device == 0


def test_clipping_is_read_from_the_status_word():
    assert [parse_mtdata2(xbus_item(0xE020, "I", word)).clipped for word in (0x7, 0x807)] == [False, True]


def test_a_cut_off_log_warns(tmp_path, caplog):
    sensor = only(read_recording(write(tmp_path / "log.bin", b"".join(PACKETS)[:-5])))
    assert_motion(sensor, T[:-1], GYR[:-1], ACC[:-1])
    assert "cut off" in caplog.text


def legacy(row, sign=1):
    return struct.pack(">9f", *ACC[row], *(sign * GYR[row]), *(MAG[row] / 50e-6))


def test_an_mtx_without_configuration_needs_a_rate(tmp_path):
    frames = (xbus_frame(0x32, legacy(row) + struct.pack(">H", (65530 + row) % 65536)) for row in range(50))
    path = write(tmp_path / "mtx.bin", b"".join(frames))
    with pytest.raises(LimbtrackError, match="--rate"):
        read_recording(path)
    assert_motion(only(read_recording(path, rate=100)), T, GYR, ACC, MAG)


def test_an_xbus_master_log_has_a_sensor_for_each_tracker(tmp_path):
    content = xbus_configuration(100, [(0x320001, 0x2, 0x0), (0x320002, 0x7, 0x0)])
    for row in range(50):
        second = struct.pack(">f", 21.5) + legacy(row, -1) + struct.pack(">4f", 1, 0, 0, 0)
        content += xbus_frame(0x32, struct.pack(">H", row) + legacy(row) + second)
    sensors = read_recording(write(tmp_path / "master.mtb", content)).sensors
    assert_motion(sensors["00320001"], T, GYR, ACC, MAG)
    assert_motion(sensors["00320002"], T, -GYR, ACC, MAG)
    second = [sample for sample in live([content]) if sample.device == 1]
    assert [sample.counter for sample in second] == list(range(50))
    np.testing.assert_allclose([sample.gyr for sample in second], -GYR, atol=1e-6)


def test_an_awinda_log_points_to_mt_manager(tmp_path):
    path = write(tmp_path / "awinda.mtb", xbus_frame(0x36, xbus_item(0xC810, "46x"), bus=1) * 9)
    with pytest.raises(LimbtrackError, match=r"Awinda.*MT Manager"):
        read_recording(path)
