"""The page builder and the motion report, read as text and, where Chromium is installed, in a browser."""

import json
import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy.spatial.transform import Rotation

from limb_core.errors import LimbtrackError
from limb_core.rig.body import Body
from limb_core.segments import PARENT
from limb_core.tracking import Flag, Tracks
from limbtrack.report.motion import write_report
from limbtrack.report.page import Page
from limbtrack.report.timeline import Timeline, duration_text, peak_rows

ARM = ("trunk", "right_upper_arm", "right_forearm", "right_hand")
MARKUP = '</script><img src=x onerror="window.injected=1"><a href="x">&amp;</a>'


def raising_arm(t, frames=ARM, columns=()):
    """A straight right arm that rises from hanging to pointing forward."""
    turn = np.linspace(0, -np.pi / 2, len(t))
    pose = np.zeros((len(t), len(frames), 7))
    for at, name in enumerate(frames):
        pose[:, at, 4], pose[:, at, 6] = np.sin(turn / 2 * (name != "trunk")), np.cos(turn / 2 * (name != "trunk"))
        if len(t) and name in PARENT:
            pose[:, at, :3] = Body().origin(name)
            if PARENT[name] in frames:
                parent = pose[:, frames.index(PARENT[name])]
                pose[:, at, :3] = parent[:, :3] + Rotation.from_quat(parent[:, 3:]).apply(Body().origin(name))
    flags, values = np.zeros(pose.shape[:2], np.uint32), np.zeros((len(t), len(columns)))
    return Tracks(t, frames, ("world",) * len(frames), pose, np.zeros_like(pose[..., :6]), flags, columns, values)


def report(tmp_path, tracks):
    """The visible HTML, and the figures."""
    write_report(tmp_path / "report.html", tracks, body=Body(), title="Trial", notes=["A note."])
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    figures = re.findall(r'^<script>Plotly.newPlot\("figure-\d+", (.*)\);</script>$', text, re.MULTILINE)
    return text[: text.index("</main>")], [json.loads(figure) for figure in figures]


def visit(browser, path):
    """The tab, and a list that collects its errors and its requests for anything but the file."""
    tab, trouble = browser.new_page(viewport={"width": 420, "height": 400}), []
    tab.on("pageerror", trouble.append)
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    tab.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
    tab.goto(path.as_uri())
    return tab, trouble


def test_text_is_never_markup(browser, tmp_path):
    page = Page(MARKUP, MARKUP)
    page.heading(MARKUP)
    page.paragraph(MARKUP)
    page.bullets([MARKUP])
    page.verdict(MARKUP, "bad")
    page.facts({MARKUP: MARKUP})
    page.table([MARKUP], [[MARKUP]])
    page.figure(go.Figure(go.Bar(x=np.array([MARKUP]), y=[1], name=MARKUP), {"showlegend": True}))
    page.script("(text) => (window.passed = text)", MARKUP)
    page.write(tmp_path / "page.html")
    tab, trouble = visit(browser, tmp_path / "page.html")
    for selector in ("h1", "h2", "h2 + p", "li", ".verdict", "dt", "dd", "th", "td", ".legendtext", ".xtick"):
        assert tab.text_content(selector) == MARKUP, selector
    assert tab.evaluate("[window.injected, window.passed, document.images.length]") == [None, MARKUP, 0]
    assert trouble == []


def test_the_slider_and_the_play_button_move_the_person(browser, tmp_path):
    report(tmp_path, raising_arm(np.arange(3) / 2, columns=("right_elbow_flexion_deg",)))
    tab, trouble = visit(browser, tmp_path / "report.html")
    reach = "Math.max(...document.getElementById('figure-1').data[0].x)"
    assert tab.evaluate(reach) < 0.15
    tab.click(".player button")
    tab.wait_for_selector(".player output:text-is('1.00 s')")
    assert tab.evaluate(reach) == pytest.approx(0.44 * 1.75, abs=0.01)  # the length of an arm
    tab.fill(".player input", "0")
    tab.wait_for_selector(".player output:text-is('0.00 s')")
    assert tab.evaluate(reach) < 0.15
    assert trouble == []


def test_a_page_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(LimbtrackError, match="Cannot write"):
        Page("x").write(tmp_path / "file" / "report.html")


def test_angles_are_grouped_by_joint_and_masked_where_undefined(tmp_path):
    names = ("right_elbow_flexion_deg", "right_forearm_pronation_deg", "right_shoulder_plane_deg")
    tracks = raising_arm(np.arange(3.0) + 1.7e9, columns=(*names, "right_shoulder_plane_defined", "left_pinch_m"))
    tracks.values[:] = [[1, 4, 170, 0, 0.01], [2, 5, 20, 1, 0.02], [3, 6, 35, 1, 0.03]]
    text, (_, *plots) = report(tmp_path, tracks)
    assert re.findall("<h3>(.*?)</h3>", text) == ["Right elbow", "Right shoulder", "Left pinch"]
    curves = [[line["y"] for line in plot["data"]] for plot in plots]
    assert curves == [[[1, 2, 3], [4, 5, 6]], [[None, 20, 35]], [[10, 20, 30]]]
    assert plots[0]["data"][0]["x"] == [0, 1, 2]
    assert "verdict good" in text
    assert "A note." in text


def test_flags_are_timed_for_each_sensor_and_a_pause_does_not_count(tmp_path):
    t = np.arange(1000) / 100
    tracks = raising_arm(t + 500 * (t >= 3), ("right_forearm", "right_forearm_imu", "trunk_imu"))
    tracks.flags[100:400, 0] = tracks.flags[300:500, 1] = Flag.SLIPPED
    text, figures = report(tmp_path, tracks)
    assert re.search("right forearm</td><td>SLIPPED.*>4.0 s<.*>40.0 %<", text)
    assert re.search("trunk</td>.*nothing was flagged", text)
    assert "Poses are not valid for 4.0 s (right forearm)" in text
    assert figures[-1]["data"][0]["base"] == pytest.approx([1, 503], abs=1.1)


@pytest.mark.parametrize(
    ("frames", "paths"),
    [
        (("trunk_imu", "left_hand_imu"), []),
        (("right_hand", "right_index_tip"), ["right wrist", "right index tip"]),
        (("right_upper_arm", "right_forearm"), ["right wrist"]),
        (("left_thumb_tip",), ["left thumb tip"]),
    ],
)
def test_any_subset_has_a_view(tmp_path, frames, paths):
    _, (scene,) = report(tmp_path, raising_arm(np.arange(50) / 10, frames))
    assert scene["data"][0]["type"] == "mesh3d"
    assert [trace["name"] for trace in scene["data"] if "name" in trace] == paths


@pytest.mark.parametrize(("t", "expected"), [([], "Nothing was tracked"), ([5], "0.00 s"), ([0, 0, 0], "0.00 s")])
def test_a_recording_without_duration_still_has_a_report(tmp_path, t, expected):
    tracks = raising_arm(np.array(t, float), ("trunk_imu",), ("trunk_twist_deg",))
    assert expected in report(tmp_path, replace(tracks, flags=tracks.flags + int(Flag.BAD_STAMP)))[0]


def test_ten_hours_stay_small_and_keep_a_peak_of_one_row(tmp_path):
    tracks = raising_arm(np.linspace(0, 36_000, 100_000), columns=tuple(f"joint_{n}_deg" for n in range(30)))
    tracks.values[:] = np.random.default_rng(0).normal(0, 10, tracks.values.shape)
    tracks.values[54_321, 7] = 123.4
    text, (_, plot) = report(tmp_path, tracks)
    assert max(plot["data"][7]["y"]) == 123.4
    assert "10 h 0 min" in text
    assert (tmp_path / "report.html").stat().st_size < 10e6


@pytest.mark.parametrize("count", [51, 97, 1000, 1001])
def test_thinning_keeps_the_ends_the_extremes_and_a_break(count):
    values = np.random.default_rng(count).normal(size=count)
    values[20] = np.nan
    rows = peak_rows(values, 50)
    assert len(rows) <= 50
    assert {0, 20, np.nanargmin(values), np.nanargmax(values), count - 1} <= set(rows) <= set(range(count))


def test_time_runs_on_through_a_looped_bag():
    np.testing.assert_allclose(Timeline(np.array([5, 5.5, 6, 5, 5.5])).elapsed_s, [0, 0.5, 1, 1.5, 2])


def test_durations_round_into_the_next_unit():
    assert [duration_text(s) for s in (0.25, 12.34, 179.7, 7190)] == ["0.25 s", "12.3 s", "3 min 0 s", "2 h 0 min"]
