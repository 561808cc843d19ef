"""Wire formats of devices: parsers that take bytes in any split, for live drivers and for logs."""
