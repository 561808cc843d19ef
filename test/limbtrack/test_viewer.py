"""The viewer in headless Chromium, against real nodes."""

import re
import sys
import threading
from contextlib import contextmanager

import psutil
import pytest

from limb_core import load_calibration
from support.ros import Graph

pytest.importorskip("tf2_msgs")
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from support.wearer import TRACKER, Wearer, person

# Software rendering at the screen's rate would take both cores.
FEW_FRAMES = """
window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 250);
window.cancelAnimationFrame = clearTimeout;
"""
# For a test of the panel alone.
NO_DRAWING = "for (const name of ['drawArrays', 'drawElements']) WebGL2RenderingContext.prototype[name] = () => {};"


def open_page(graph, browser, process, script=""):
    """The tab, and a list that collects its errors and its requests to any other server."""
    graph.wait_until(lambda: "The viewer is at" in process.output)
    url = re.search(r"http://\S+", process.output)[0]
    tab, trouble = browser.new_page(viewport={"width": 800, "height": 600}, device_scale_factor=0.25), []
    tab.set_default_timeout(90_000)
    tab.add_init_script(FEW_FRAMES + script)
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or trouble.append(sent.url))
    tab.goto(url)
    return tab, trouble


def press(tab, name):
    tab.locator("button:enabled", has_text=name).dispatch_event("click")


def elbow_flexion(tab):
    return tab.locator("tr", has_text="Right elbow flexion").inner_text()


@contextmanager
def wearing(wearer, recording, start_s, end_s):
    """The person repeats this stretch while the block runs."""
    done = threading.Event()

    def repeat():
        while not done.is_set():
            wearer.play(start_s, end_s, recording=recording, until=done.is_set)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_therapist_calibrates_watches_and_records_without_a_terminal(browser, tmp_path):
    with Graph() as graph:
        wearer = Wearer(graph)
        settings = {"calibration": tmp_path / "live.yaml", "sensors": wearer.sensors}
        graph.start(TRACKER, **settings, reliable=True, max_wait_s=0.5, stale_after_s=1.0)
        graph.start("limbtrack.nodes.recorder", folder=tmp_path / "recordings")
        viewer = graph.start("limbtrack.nodes.viewer")
        tab, trouble = open_page(graph, browser, viewer, NO_DRAWING)
        ports = psutil.Process(viewer.popen.pid).net_connections("tcp")
        assert {port.laddr.ip for port in ports if port.status == "LISTEN"} == {"127.0.0.1"}
        wearer.wait_for_listeners()

        with wearing(wearer, person().poses["n_pose"], 0.5, 3):
            tab.get_by_text("Not tracking: there is no body calibration").wait_for()
            press(tab, "Calibrate the arm")
            press(tab, "Record the pose")
            press(tab, "Skip")
            press(tab, "Begin")
        wearer.play(0, 10, recording=person().motions[0], speed=10)
        for step in (4, 5, 6):
            tab.get_by_text(f"Step {step} of 7").wait_for()
            press(tab, "Next")
        press(tab, "Finish and save")
        tab.get_by_text("The calibration is").wait_for()
        assert set(load_calibration(tmp_path / "live.yaml").body.segments) == set(wearer.sensors)

        with wearing(wearer, person().recording, 0, 60):
            tab.get_by_text("Tracking", exact=True).wait_for()
            assert "100 Hz" in tab.locator("tr", has_text="Right upper arm").inner_text()
            press(tab, "Start recording")
            tab.get_by_text("Stop recording").wait_for()
            first = elbow_flexion(tab)
            while elbow_flexion(tab) == first:
                tab.wait_for_timeout(100)
            press(tab, "Stop recording")
            tab.get_by_text("Saved").wait_for()
        assert len(list(tmp_path.glob("recordings/*/metadata.yaml"))) == 1
        tab.get_by_text("Not tracking: the samples have stopped").wait_for()

        values = [KeyValue(key="flags", value="rest_requested"), KeyValue(key="rate_hz", value="100")]
        status = DiagnosticStatus(level=b"\1", name="other: sensor", message="<b>as text</b>", values=values)
        diagnostics = graph.node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        while not tab.get_by_text("Please rest your arm").count():
            diagnostics.publish(DiagnosticArray(status=[status]))
            tab.wait_for_timeout(200)
        tab.get_by_text("<b>as text</b>").wait_for()
        tab.close()
    assert not trouble


def test_view_plays_the_results_of_a_real_recording(browser, drinking):
    with Graph() as graph:
        process = graph.run(sys.executable, "-m", "limbtrack", "view", drinking.results)
        tab, trouble = open_page(graph, browser, process)
        first = elbow_flexion(tab)
        while elbow_flexion(tab) == first:
            tab.wait_for_timeout(100)
        tab.close()
        assert process.stop() == 0, process.output
    assert not trouble


def test_view_refuses_raw_data_without_a_calibration(cli, drinking):
    assert "--calibration" in cli("view", drinking.recording, "--rig", drinking.rig).refusal()
