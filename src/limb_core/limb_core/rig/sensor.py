"""Where one segment's samples come from."""

from limb_core.schema import Section


class Sensor(Section):
    """One entry under `sensors`."""

    source: str | None = None  # a file pattern, device id, topic or column prefix
