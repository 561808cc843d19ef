"""Plays a film in the viewer. It needs no ROS."""

import time
from typing import NoReturn

import viser

from limbtrack.viewer import markup
from limbtrack.viewer.angles import Angles
from limbtrack.viewer.film import RATE_HZ, Film
from limbtrack.viewer.person import Person

_SPEEDS = {"quarter": 0.25, "half": 0.5, "real time": 1.0, "double": 2.0, "tenfold": 10.0}


def play(server: viser.ViserServer, film: Film, title: str) -> NoReturn:
    """Loop until Ctrl-C, with a slider to go anywhere."""
    start_s, end_s = film.joints.span()
    length_s = max(round(end_s - start_s, 2), 0.01)
    server.gui.add_html(markup.banner(title, markup.PROMPT))
    playing = server.gui.add_checkbox("Play", True)
    speed = server.gui.add_dropdown("Speed", tuple(_SPEEDS), initial_value="real time")
    slider = server.gui.add_slider("Time (s)", 0.0, length_s, 0.01, 0.0)
    person, angles = Person(server), Angles(server)
    person.describe(film.urdf)
    t, shown, last = 0.0, -1.0, time.monotonic()
    while True:
        time.sleep(1 / RATE_HZ)
        now = time.monotonic()
        if slider.value != shown:  # the user has moved it
            t = slider.value
        elif playing.value and server.get_clients():
            t = (t + (now - last) * _SPEEDS[speed.value]) % length_s
        last = now
        if round(t, 2) != shown:
            slider.value = shown = round(t, 2)  # type: ignore[misc]
            person.move(film.joints.at(start_s + t))
            angles.show(film.angles.at(start_s + t), film.distances.at(start_s + t))
