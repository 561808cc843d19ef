"""Therapy measures of a tracked recording. docs/measures.md defines each."""
