"""Pieces of HTML for the panels. All text is escaped here, as it may come from any node or file."""

from collections.abc import Iterable
from html import escape

GOOD, WARNING, BAD, QUIET, PROMPT = "#2b8a3e", "#d9730d", "#c92a2a", "#868e96", "#1864ab"


def banner(text: str, colour: str, size_em: float = 1.0) -> str:
    """A coloured box that can be read from across a room."""
    style = f"margin:.4em .75em;padding:.6em;border-radius:6px;color:white;background:{colour};font-size:{size_em}em"
    return f'<div style="{style};font-weight:600">{escape(text)}</div>'


def paragraph(text: str, colour: str = "inherit", title: str = "") -> str:
    """Text, after a bold title."""
    heading = f"<b>{escape(title)}</b><br>" if title else ""
    return f'<div style="margin:.3em .75em .6em;font-size:.9em;color:{colour}">{heading}{escape(text)}</div>'


def table(rows: Iterable[tuple[str, str, str]], align: str = "left") -> str:
    """Rows of a name, a value and the value's colour."""
    cells = "".join(
        f'<tr><td style="white-space:nowrap;vertical-align:top;padding-right:1em">{escape(label(name))}</td>'
        f'<td style="color:{colour};text-align:{align}">{escape(value)}</td></tr>'
        for name, value, colour in rows
    )
    style = "margin:0 .75em .5em;width:calc(100% - 1.5em);font-size:.85em;font-variant-numeric:tabular-nums"
    return f'<table style="{style}">{cells}</table>'


def label(name: str) -> str:
    """`right_elbow_flexion` as `Right elbow flexion`."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
