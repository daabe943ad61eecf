"""Standard output that survives an ASCII locale, and a reader that has gone away."""

import io
import os
import sys
from pathlib import Path


def prepare_streams() -> None:
    """Make stdout and stderr write an escape for any character that their encoding lacks.

    A stream that the caller closed is None, on which importing NumPy 2.0's `f2py` fails. It is
    replaced by one that discards its text.
    """
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115 (it stays open)
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str, *, is_error: bool = False) -> None:
    """Print, unless nobody is listening, as after `| head -1`. Other failures raise OSError."""
    stream = sys.stderr if is_error else sys.stdout
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again at exit, which would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not is_error and not isinstance(error, BrokenPipeError):
            raise
