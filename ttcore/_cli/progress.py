"""A status line on a terminal, fed by the library's debug log."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _LatestMessage(logging.Handler):
    """Keeps the solver's last message, after the attempt of the search that it belongs to."""

    message, attempt = "reading and compressing the input", ""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith("search: "):
            self.message = self.attempt = message.removeprefix("search: ")
        else:
            self.message = f"{self.attempt}; {message}" if self.attempt else message


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show the time so far and the solver's last step. It writes nothing to a pipe or a file."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    log, latest, done = logging.getLogger("ttcore"), _LatestMessage(), threading.Event()
    log.addHandler(latest)
    log.setLevel(logging.DEBUG)

    def show() -> None:
        layout = "{desc} [{elapsed}]{postfix}"
        with tqdm(desc=title, bar_format=layout, leave=False, ncols=79, nrows=24) as line:
            while not done.wait(0.2):
                line.set_postfix_str(latest.message)

    thread = threading.Thread(target=show)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        log.removeHandler(latest)
