import shutil

import pytest

from support.drinking import track_drinking


@pytest.fixture(scope="session")
def drinking(data, tmp_path_factory):
    """The real drinking trial, calibrated and tracked."""
    return track_drinking(data, tmp_path_factory.mktemp("drinking"))


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, with WebGL in software."""
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])
