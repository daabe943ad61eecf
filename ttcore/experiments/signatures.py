"""Checking that a user's function can be called as the config says, without importing it here.

A fresh interpreter imports it, as its worker will. So whatever an import does, such as setting an
environment variable, reaches neither Snakemake nor the jobs of other methods.
"""

import inspect
import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from ttcore.experiments.locations import stage_command
from ttcore.experiments.user_code import load_function


def check_call(reference: str, keywords: Iterable[str], expected: str) -> None:
    """Raise ValueError unless the function takes one positional argument and these keywords.

    `expected` spells out that call, for the message.
    """
    if mistake := _check_in_subprocess(reference, tuple(keywords), expected):
        raise ValueError(mistake)


def write_mistake(reference: str, keywords: list[str], expected: str, answer: Path) -> None:
    """In the fresh interpreter, write what is wrong to `answer` as JSON, or else null."""
    from ttcore.experiments.running.descendants import adopt_orphans, end_descendants

    adopt_orphans()
    try:
        mistake = _signature_mismatch(load_function(reference), keywords)
        if mistake:
            mistake = f"{reference} cannot be called as {expected}: {mistake}"
    except ValueError as error:
        mistake = str(error)
    answer.write_text(json.dumps(mistake))
    end_descendants()
    os._exit(0)  # without waiting for threads that the import started


@cache
def _check_in_subprocess(reference: str, keywords: tuple[str, ...], expected: str) -> str | None:
    """Run `write_mistake` in a fresh interpreter, and return what it found."""
    with tempfile.TemporaryDirectory(prefix="ttcore-") as folder:
        answer = Path(folder, "answer")
        arguments = "check", str(answer), reference, expected, *keywords
        command = stage_command(os.devnull, "ttcore.experiments", *arguments)
        code = subprocess.run(command, stdin=subprocess.DEVNULL).returncode
        if not answer.exists():
            return f"importing {reference} ended Python, with the exit code {code}"
        mistake: str | None = json.loads(answer.read_text())
        return mistake


def _signature_mismatch(function: Callable[..., object], keywords: list[str]) -> str | None:
    """Why the function cannot take one positional argument and the keywords, or None."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have no signature
        return None
    callback = signature.parameters.keys() & {"callback"}
    try:
        signature.bind(None, **dict.fromkeys([*keywords, *callback]))
    except TypeError as error:
        return f"{error}; it takes ({', '.join(signature.parameters)})"
    return None
