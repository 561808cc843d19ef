import pytest

from support.drinking import track_drinking


@pytest.fixture(scope="session")
def drinking(data, tmp_path_factory):
    """The real drinking trial, calibrated and tracked."""
    return track_drinking(data, tmp_path_factory.mktemp("drinking"))
