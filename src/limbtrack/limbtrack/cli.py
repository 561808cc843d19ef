"""The `limbtrack` command: finds the subcommand, and turns a refusal into one message and exit status 2."""

import importlib
import logging
import pkgutil
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated

import typer

from limb_core.errors import REFUSED, LimbtrackError, log
from limbtrack import commands


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"{'warning' if record.levelno >= logging.WARNING else 'note'}: {record.getMessage()}", file=sys.stderr)


def _print_version(wanted: bool) -> None:
    if wanted:
        try:
            print(metadata.version("limbtrack"))
        except metadata.PackageNotFoundError:
            print("built from source")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Track a person's trunk, arms and fingertips from worn IMUs. Start with `limbtrack demo`."""


def _build(arguments: Sequence[str]) -> typer.Typer:
    """The application. Only the command that is asked for is imported, which keeps start-up short."""
    names = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]
    asked = [name for name in names if name.split("_") == list(arguments[: name.count("_") + 1])]
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, callback=_root)
    calibrate = typer.Typer(no_args_is_help=True, help="Measure how sensors sit on the body, or their own errors.")
    app.add_typer(calibrate, name="calibrate")
    for name in asked or names:
        group = calibrate if name.startswith("calibrate_") else app
        group.command(name.removeprefix("calibrate_"))(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its status."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    handler = _ToStandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        _build(arguments)(arguments, prog_name="limbtrack")
    except LimbtrackError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(REFUSED)
    finally:
        log.removeHandler(handler)
