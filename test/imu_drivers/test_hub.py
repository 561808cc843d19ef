"""The hub protocol: the C encoder against the decoder, and the driver on each transport."""

import ctypes
import re
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imu_drivers.protocols.hub import Decoder
from support.live import SCALES, Cable, Pace, Running, free_port, hub_frame, repeating, wait_until
from support.readers import in_pieces

ROOT = Path(__file__).resolve().parents[2]
FIRMWARE = ROOT / "src" / "imu_drivers" / "firmware"
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]

vectors = st.tuples(*[st.integers(-32768, 32767)] * 3)
sample = st.tuples(st.integers(0, 255), st.integers(0, 7), vectors, vectors, vectors)
cuts = st.lists(st.integers(0, 2000), max_size=20)


class CHub(ctypes.Structure):
    _fields_ = [("scales", ctypes.c_float * 3), ("sequence", ctypes.c_uint16)]


class CSample(ctypes.Structure):
    _fields_ = [("sensor", ctypes.c_uint8), ("flags", ctypes.c_uint8)]
    _fields_ += [(name, ctypes.c_int16 * 3) for name in ("gyr", "acc", "mag")]


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    path, source = tmp_path_factory.mktemp("firmware") / "hub.so", FIRMWARE / "limbtrack_hub.c"
    subprocess.run(
        ["cc", "-std=c99", "-O2", *STRICT, "-ffreestanding", "-shared", "-fPIC", source, "-o", path], check=True
    )
    subprocess.run(["cc", "-x", "c++", *STRICT, "-fsyntax-only", source], check=True)
    library = ctypes.CDLL(str(path))
    library.limbtrack_hub_encode.restype, library.limbtrack_hub_count.restype = ctypes.c_size_t, ctypes.c_int16
    return library


def encode_in_c(firmware, hub, time_us, given, capacity=1008):
    buffer = ctypes.create_string_buffer(capacity + 1)
    array, sizes = (CSample * len(given))(*given), (ctypes.c_size_t(len(given)), ctypes.c_size_t(capacity))
    size = firmware.limbtrack_hub_encode(ctypes.byref(hub), ctypes.c_uint32(time_us), array, sizes[0], buffer, sizes[1])
    assert not any(buffer.raw[size:])
    return buffer.raw[:size]


def records_of(given):
    return [(sensor, f, (gyr + acc) * (f & 1) + mag * (f >> 1 & 1)) for sensor, f, gyr, acc, mag in given]


@given(st.lists(sample, max_size=49), st.integers(0, 2**16 - 1), st.integers(0, 2**32 - 1))
def test_the_c_encoder_writes_the_specified_bytes_and_the_decoder_reads_them(firmware, given, sequence, time_us):
    hub = CHub(SCALES, sequence)
    data = encode_in_c(firmware, hub, time_us, given)
    assert data == hub_frame(sequence, time_us, records_of(given))
    assert Decoder().feed(data) == [(sequence, time_us, SCALES, records_of(given))]
    assert encode_in_c(firmware, hub, time_us, given, len(data) - 1) == b""
    assert hub.sequence == (sequence + 1) % 2**16


def test_the_c_encoder_refuses_too_many_samples_and_saturates_counts(firmware):
    assert encode_in_c(firmware, CHub(SCALES), 0, [(0, 3)] * 50, capacity=2000) == b""
    values = (0.74, -0.76, 1e9, -1e9, float("nan"))
    counts = [firmware.limbtrack_hub_count(ctypes.c_float(value), ctypes.c_float(0.5)) for value in values]
    assert counts == [1, -2, 32767, -32767, 32767]


def test_the_example_in_the_specification_is_a_frame():
    text = (ROOT / "docs" / "hub_protocol.md").read_text()
    data = bytes.fromhex(" ".join(re.findall(r"^((?:[0-9A-F]{2} )*[0-9A-F]{2})(?:  |$)", text, re.MULTILINE)))
    assert Decoder().feed(data) == [(7, 1_000_000, SCALES, [(2, 3, (1, -1, 0, 0, 0, 5021, 168, 0, -336))])]


garbage = st.lists(st.sampled_from([b"L", b"LT", b"LT\1\1\x40\0", b"LT\1\0\0\4"]) | st.binary(max_size=9)).map(b"".join)


@given(st.lists(st.tuples(garbage, st.lists(sample, max_size=3)), max_size=5), cuts)
def test_every_frame_is_found_among_garbage_in_any_split(parts, cuts):
    data = b"".join(junk + hub_frame(index, 0, records_of(given)) for index, (junk, given) in enumerate(parts))
    decoder = Decoder()
    frames = [frame for piece in in_pieces(data + bytes(1024), cuts) for frame in decoder.feed(piece)]
    assert [frame.records for frame in frames] == [records_of(given) for _, given in parts]


def test_no_frame_with_a_flipped_bit_passes_and_the_next_one_does():
    good = hub_frame(1, 2, [(0, 3, range(9))])
    for bit in range(8 * len(good)):
        damaged = (int.from_bytes(good, "little") ^ 1 << bit).to_bytes(len(good), "little")
        assert [frame.sequence for frame in Decoder().feed(damaged + hub_frame(2, 3, []) + bytes(1024))] == [2]


@pytest.mark.parametrize(
    "frame",
    [hub_frame(0, 0, [(0, 3, range(6))]), hub_frame(0, 0, [(0, 1, [0] * 9)]), hub_frame(0, 0, [], [np.nan] * 3)],
)
def test_a_frame_with_a_good_crc_and_bad_content_is_counted(frame):
    decoder = Decoder()
    assert (decoder.feed(frame), decoder.bad_frames) == ([], 1)


def frame(number, sensors=(0, 1), start_us=2**32 - 50_000):
    """At 1 kHz with the field at 500 Hz. Both the sequence and the time wrap around early on."""
    counts = (number % 30000, 2, 3, 4, 5, 5000, 7, 8, 9)
    records = [(sensor, 1, counts[:6]) if number % 2 else (sensor, 3, counts) for sensor in sensors]
    return hub_frame(2**16 - 30 + number, start_us + 1000 * number, records)


def hub(**keys):
    return Running(trunk={"type": "hub", **keys}, right_hand={"type": "hub", "sensor": 1, **keys})


class Harness(ExitStack):
    """The hub's end of a transport."""

    def __init__(self, kind, folder):
        super().__init__()
        self.kind, self.peer = kind, None
        if kind == "port":
            self.cable = self.enter_context(Cable(folder / "tty"))
            self.keys = {"port": self.cable.path}
        elif kind == "tcp":
            self.server = self.enter_context(socket.create_server(("127.0.0.1", 0)))
            self.server.settimeout(30)
            self.keys = {"tcp": f"127.0.0.1:{self.server.getsockname()[1]}"}
        else:
            self.keys = {kind: free_port(socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)}

    def connect(self, run):
        run.wait_open()
        if self.kind == "tcp":
            self.peer = self.enter_context(self.server.accept()[0])
        elif self.kind != "port":
            self.peer = self.enter_context(
                socket.socket(type=socket.SOCK_DGRAM if self.kind == "udp" else socket.SOCK_STREAM)
            )
            self.peer.connect(("127.0.0.1", self.keys[self.kind]))

    def send(self, data):
        (self.peer.sendall if self.peer else self.cable.write)(data)


@pytest.mark.parametrize("kind", ["port", "udp", "tcp", "tcp_listen"])
def test_split_frames_garbage_loss_and_a_restart_on_each_transport(kind, tmp_path):
    with Harness(kind, tmp_path) as harness, hub(**harness.keys) as run:
        harness.connect(run)
        damaged = frame(100)[:-1] + b"?"
        data = b"boot log\n" + b"".join(damaged if n == 100 else frame(n) for n in range(200) if n not in (60, 61))
        for piece in in_pieces(data, range(7, len(data), 331)):
            harness.send(piece)
        stamps, values = run.wait_for(197, "right_hand")
        sent = [n for n in range(200) if n not in (60, 61, 100)]
        assert np.array_equal(values, np.array([[n, 2, 3, 4, 5, 5000] for n in sent]) * np.repeat(SCALES[:2], 3))
        assert np.allclose(np.diff(stamps), np.diff(sent) * 1e6, rtol=0.08)
        assert np.array_equal(stamps, run.rows("trunk")[0])
        field_stamps, fields = run.rows("trunk", part=3)
        assert np.array_equal(field_stamps, stamps[np.array(sent) % 2 == 0])
        assert np.array_equal(fields[0], np.array([7, 8, 9]) * SCALES[2])
        figures = run.health().values
        assert (figures["lost"], figures["bad_frames"], figures["clipped"]) == (3, 1, 0)

        if kind == "port":
            harness.cable.unplug()
            run.wait_to_say("is not there")
            harness.cable.plug_in()
        elif kind != "tcp_listen":  # there the old connection is left hanging, as after a loss of power
            harness.peer.close()
        harness.connect(run)
        harness.send(b"".join(frame(n, start_us=2**32 - 3_000_000) for n in range(50)))
        stamps, _ = run.wait_for(247)
        assert np.diff(stamps).min() > 0.9e6 and run.health().values["lost"] == 3


def test_datagrams_that_are_late_or_doubled_are_dropped(tmp_path):
    with Harness("udp", tmp_path) as harness, hub(**harness.keys) as run:
        harness.connect(run)
        for number in (0, 1, 3, 2, 3, 4):
            harness.send(frame(number))
        assert (run.wait_for(4)[1][:, 0] / SCALES[0]).tolist() == [0, 1, 3, 4]


def test_sensors_in_frames_of_their_own_still_share_their_stamps(tmp_path):
    with Harness("udp", tmp_path) as harness, hub(**harness.keys) as run:
        harness.connect(run)
        for number in range(300):
            harness.send(hub_frame(number, 5000 * (number // 2), [(number % 2, 1, (1, 2, 3, 4, 5, 32767))]))
            time.sleep(0.002)
        assert np.array_equal(run.wait_for(150, "right_hand")[0], run.rows("trunk")[0])
        assert "clipped" in run.health().message


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda n: frame(n, sensors=(1, 4)), "does not send sensor 0; it sends 1, 4"),
        (lambda n: hub_frame(n, n, [], version=2), "version 2"),
        (lambda n: b"1.0,2.0,3.0\n", "no valid frame"),
        (lambda n: frame(2 * n), "50% of the samples are lost"),
        (lambda n: hub_frame(n, 5000 * n, [(0, 3, (1, 2, 3, 4, 5, 6, 0, 0, 0))]), "only zeros"),
    ],
)
def test_the_diagnostics_say_what_is_wrong(make, words, tmp_path):
    with Harness("udp", tmp_path) as harness, hub(**harness.keys) as run:
        harness.connect(run)
        pace = Pace(200)
        with repeating(lambda: [harness.send(make(number)) for number in pace.due()], 0.02):
            assert run.wait_to_say(words).level > 0
        assert not len(run.rows(part=3)[0]) or "lost" in words


@pytest.mark.parametrize(("kind", "table"), [("udp", "udp"), ("tcp_listen", "tcp")])
def test_a_listener_binds_loopback_and_says_so_when_nothing_comes(kind, table, tmp_path):
    with Harness(kind, tmp_path) as harness, hub(**harness.keys) as run:
        run.wait_to_say("put this computer's address before the port")
        assert f" 0100007F:{harness.keys[kind]:04X} " in Path("/proc/net", table).read_text()
        with hub(**harness.keys) as second:
            wait_until(lambda: "in use by another program" in second.health().message)
