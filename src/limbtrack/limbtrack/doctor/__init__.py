"""Checks of the installation and of a rig's sensors, each of which says what is wrong and what to do."""
