"""The viewer's web server."""

import contextlib
import io
import os
import socket
import sys
import webbrowser

import viser

from limb_core.errors import LimbtrackError, log


def start_server(host: str, port: int, open_browser: bool) -> viser.ViserServer:
    """An empty page, on the first free port from `port` on."""
    try:
        address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(address[0]) as probe:  # viser would try a thousand ports on a bad host, then hang
            probe.bind((address[4][0], 0))
    except (OSError, OverflowError) as error:
        raise LimbtrackError(f"The viewer cannot listen on {host}:{port}: {error}.") from error
    with contextlib.redirect_stdout(io.StringIO()):
        server = viser.ViserServer(host, port, label="limbtrack", verbose=False)
    # The share button would send the person's motion through a public relay.
    server.gui.configure_theme(control_layout="fixed", control_width="large", show_logo=False, show_share_button=False)
    url = f"http://{host}:{server.get_port()}"
    log.info(f"The viewer is at {url}")
    if not str(address[4][0]).startswith(("127.", "::1")):
        log.warning("The viewer has no password: anyone who can reach this computer can watch, calibrate and record.")
    # Without a desktop, webbrowser would start a text browser in this terminal.
    if open_browser and (
        sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    ):
        webbrowser.open(url)
    return server


def stop_server(server: viser.ViserServer) -> None:
    """Close the page's connections and the port."""
    with contextlib.redirect_stdout(io.StringIO()):
        server.stop()
