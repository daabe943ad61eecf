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
from inspect import Parameter
from pathlib import Path

from ttcore.experiments.locations import stage_command
from ttcore.experiments.user_code import load_function


def check_call(reference: str, keywords: Iterable[str], expected: str) -> None:
    """Raise ValueError unless the function takes one positional argument and these keywords.

    `expected` spells out that call, for the message.
    """
    signature = signature_of(reference)
    if signature is None:
        return
    callback = signature.parameters.keys() & {"callback"}
    try:
        signature.bind(None, **dict.fromkeys([*keywords, *callback]))
    except TypeError as error:
        raise ValueError(
            f"{reference} cannot be called as {expected}: {error}; "
            f"it takes ({', '.join(signature.parameters)})"
        ) from None


@cache
def signature_of(reference: str) -> inspect.Signature | None:
    """The function's signature, with None for each default. A compiled function may have none.

    Raises ValueError if the function cannot be imported.
    """
    with tempfile.TemporaryDirectory(prefix="ttcore-") as folder:
        answer = Path(folder, "answer")
        command = stage_command(os.devnull, "ttcore.experiments", "check", str(answer), reference)
        code = subprocess.run(command, stdin=subprocess.DEVNULL).returncode
        if not answer.exists():
            raise ValueError(f"Python exited with code {code} while it was importing {reference}")
        found = json.loads(answer.read_text())
    if isinstance(found, str):
        raise ValueError(found)
    if found is None:
        return None
    parameters = [
        Parameter(name, getattr(Parameter, kind), default=None if has_default else Parameter.empty)
        for name, kind, has_default in found
    ]
    return inspect.Signature(parameters)


def write_signature(reference: str, answer: Path) -> None:
    """In the fresh interpreter, write the function's parameters as JSON, or why it has none."""
    from ttcore.experiments.running.descendants import adopt_orphans, end_descendants

    adopt_orphans()
    try:
        answer.write_text(json.dumps(_parameters(load_function(reference))))
    except ValueError as error:
        answer.write_text(json.dumps(str(error)))
    end_descendants()
    os._exit(0)  # without waiting for threads that the import started


def _parameters(function: Callable[..., object]) -> list[tuple[str, str, bool]] | None:
    """Each parameter's name and kind, and whether it has a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a compiled function may have no signature
        return None
    return [(each.name, each.kind.name, each.default is not each.empty) for each in parameters]
