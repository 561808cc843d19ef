"""Calibration, one step at a time."""

import math
import time
from dataclasses import dataclass

import viser

from limbtrack.viewer import markup
from limbtrack.viewer.services import Services

_COUNTDOWN_S = 3.0  # for someone who works alone to get from the button into the pose


@dataclass(frozen=True)
class Step:
    """What the person does, and the service that the button calls."""

    title: str
    instruction: str
    button: str
    service: str | None = None
    held: bool = False
    optional: bool = False


_FINISH = "Finish and save"
_ARM = (
    Step(
        "Arms down",
        "Sit or stand upright. Let the arms hang straight, palms to the thighs.",
        "Record the pose",
        "n_pose",
        True,
    ),
    Step(
        "Arms forward",
        "If it is easy, hold the arms straight ahead with the thumbs up.",
        "Record the pose",
        "arm_forward",
        held=True,
        optional=True,
    ),
    Step(
        "Movements",
        "Next come four movements, about ten seconds each. A helper may move the arm.",
        "Begin",
        "start_motion",
    ),
    Step(
        "Elbow", "Bend and straighten the elbow briskly, five times. With it bent, turn the palm up and down.", "Next"
    ),
    Step("Wrist", "Bend the wrist up and down, then from side to side.", "Next"),
    Step("Shoulder", "Raise the arm forward, then sideways, three times each, as far as is comfortable.", "Next"),
    Step("Trunk", "Lean forward and back, then turn left and right.", _FINISH, "finish"),
)
_HAND = (
    Step(
        "Hand flat",
        "Lay the hand flat on a table, palm down, with the fingers straight.",
        "Record the pose",
        "hand_flat",
        True,
    ),
    Step(
        "Hand on edge",
        "Stand the hand on its little-finger edge, with the fingers straight.",
        "Record the pose",
        "hand_edge",
        True,
    ),
    Step("Movement", "Next comes one movement of about ten seconds.", "Begin", "start_motion"),
    Step("Fingers", "Bend and straighten the fingers and the thumb, five times.", _FINISH, "finish"),
)
_COURSES = {"arm_tracker": ("Calibrate the arm", _ARM), "hand_tracker": ("Calibrate the hand", _HAND)}


class Wizard:
    """A button for each tracker that can be calibrated, then its steps. A step that fails says why and is repeated."""

    def __init__(self, server: viser.ViserServer, services: Services) -> None:
        self._services = services
        self._node, self._step = "", 0
        self._due: float | None = None
        self._waiting = False
        self._note = ("", markup.QUIET)
        with server.gui.add_folder("Calibration"):
            self._text = server.gui.add_html("")
            self._starts = {node: server.gui.add_button(title, visible=False) for node, (title, _) in _COURSES.items()}
            self._go = server.gui.add_button("", visible=False)
            self._skip = server.gui.add_button("Skip", color="gray", visible=False)
            self._cancel = server.gui.add_button("Cancel", color="gray", visible=False)
        for node, button in self._starts.items():
            button.on_click(lambda _, node=node: self._start(node))  # type: ignore[misc]
        self._go.on_click(lambda _: self._press())
        self._skip.on_click(lambda _: self._pass_over())
        self._cancel.on_click(lambda _: self._abandon())

    def refresh(self) -> None:
        """Call this several times a second."""
        node, index = self._node, self._step  # the buttons' callbacks change them from another thread
        for name, button in self._starts.items():
            button.visible = not node and self._services.offers(f"{name}/calibrate/finish")
        self._go.visible = self._cancel.visible = bool(node)
        self._skip.visible = self._may_skip()
        note = markup.paragraph(*self._note) if self._note[0] else ""
        if not node:
            self._text.content = note
            return
        steps = _COURSES[node][1]
        step = steps[min(index, len(steps) - 1)]
        if self._due is not None and time.monotonic() >= self._due:
            self._due = None
            self._call(step)
        self._go.label, self._go.disabled, self._cancel.disabled = step.button, self._waiting, self._waiting
        heading = f"Step {index + 1} of {len(steps)}: {step.title}"
        self._text.content = markup.paragraph(step.instruction, title=heading) + self._progress(step) + note

    def _progress(self, step: Step) -> str:
        if self._due is not None:
            return markup.banner(f"Get ready: {math.ceil(self._due - time.monotonic())}", markup.PROMPT, 1.4)
        return markup.banner("Hold still" if step.held else "Working", markup.PROMPT, 1.4) if self._waiting else ""

    def _start(self, node: str) -> None:
        self._services.call(f"{node}/calibrate/cancel", lambda *_: None)
        self._step, self._node, self._note = 0, node, ("", markup.QUIET)

    def _abandon(self) -> None:
        if self._node and not self._waiting:
            self._services.call(f"{self._node}/calibrate/cancel", lambda *_: None)
            self._node, self._note = "", ("Cancelled. The earlier calibration stays in use.", markup.QUIET)

    def _may_skip(self) -> bool:
        node, index = self._node, self._step
        return bool(node) and not self._waiting and any(step.optional for step in _COURSES[node][1][index : index + 1])

    def _pass_over(self) -> None:
        if self._may_skip():
            self._answered(True, "")

    def _press(self) -> None:
        if self._node and not self._waiting:
            step = _COURSES[self._node][1][self._step]
            self._note, self._waiting = ("", markup.QUIET), True
            self._due = time.monotonic() + _COUNTDOWN_S * step.held

    def _call(self, step: Step) -> None:
        if step.service is None:
            self._answered(True, "")
        else:
            self._services.call(f"{self._node}/calibrate/{step.service}", self._answered)

    def _answered(self, success: bool, message: str) -> None:
        last = self._step == len(_COURSES[self._node][1]) - 1
        self._note = (message, "inherit" if success else markup.BAD) if last or not success else ("", markup.QUIET)
        if last:
            self._node = ""
        self._step += success
        self._waiting = False
