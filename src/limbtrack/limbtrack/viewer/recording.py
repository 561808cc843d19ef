"""The button that starts and stops a recording."""

import viser

from limbtrack.viewer import markup
from limbtrack.viewer.health import Report
from limbtrack.viewer.services import Services


class Recording:
    """Shows what the recorder reports, so it is right also when someone else has called the services."""

    def __init__(self, server: viser.ViserServer, services: Services) -> None:
        self._services, self._running, self._answer = services, False, ""
        with server.gui.add_folder("Recording", visible=False) as self._folder:
            self._button = server.gui.add_button("Start recording")
            self._text = server.gui.add_html("")
        self._button.on_click(lambda _: self._press())

    def show(self, reports: list[Report]) -> None:
        """Follow the recorder's state."""
        report = next((report for report in reports if report.subject == "recording"), None)
        self._folder.visible = report is not None
        if report is None:
            return
        self._running = report.values.get("recording") == "True"
        self._button.label, self._button.color = (
            ("Stop recording", "red") if self._running else ("Start recording", None)
        )
        if report.level:
            self._text.content = markup.banner(report.message, markup.BAD)
        else:
            self._text.content = markup.paragraph(self._answer, markup.QUIET) if self._answer else ""

    def _press(self) -> None:
        self._services.call("recorder/stop" if self._running else "recorder/start", self._answered)

    def _answered(self, _: bool, message: str) -> None:
        self._answer = message
