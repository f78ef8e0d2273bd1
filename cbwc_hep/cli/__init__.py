"""The command line. It imports the rest of the package only when a command runs."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

import click

from ..basics.errors import InputError, WorkersLostError
from ..basics.urls import without_secrets
from .commands import cli


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 when done, 2 for bad input or options, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an ASCII terminal must not lose a result over a ±
            stream.reconfigure(errors="replace")
    # A batch system's SIGTERM keeps finished work, as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        sys.exit(cli.main(arguments, "cbwc-hep", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show(shown := io.StringIO())
        click.echo(without_secrets(shown.getvalue()), err=True, nl=False)
        sys.exit(error.exit_code)
    except click.Abort as error:
        _fail("Interrupted.", error.__cause__ or error, 1)
    except InputError as error:
        _fail(f"Error: {error}", error, 2)
    except WorkersLostError as error:
        _fail(f"Failed: {error}", error, 1)
    except Exception as error:
        if os.environ.get("CBWC_HEP_DEBUG"):
            raise
        _fail(f"Failed: {type(error).__name__}: {error} (CBWC_HEP_DEBUG=1 shows where)", error, 1)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _fail(message: str, error: BaseException, status: int) -> NoReturn:
    click.echo(without_secrets("\n".join([message, *getattr(error, "__notes__", ())])), err=True)
    sys.exit(status)
