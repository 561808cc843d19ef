"""Validation against optical motion capture: files and topics, synchronisation, alignment and error figures."""

from mocap_validation.readers import read_estimate, read_reference
from mocap_validation.settings import Settings
from mocap_validation.validation import Validation, validate

__all__ = ["Settings", "Validation", "read_estimate", "read_reference", "validate"]
