"""Standard output that survives an ASCII locale, and a reader that has gone away."""

import io
import os
import sys


def escape_what_cannot_be_encoded() -> None:
    """Make stdout and stderr write an escape for any character that their encoding lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str, *, is_error: bool = False) -> None:
    """Print, unless nobody is listening, as after `| head -1`. Other failures raise OSError."""
    stream = sys.stderr if is_error else sys.stdout
    if stream is None:
        return
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again at exit, which would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not is_error and not isinstance(error, BrokenPipeError):
            raise
