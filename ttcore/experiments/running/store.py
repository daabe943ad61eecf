"""Intermediate files, sealed with a checksum so that a damaged one is never read as data."""

import hashlib
from pathlib import Path

from ttcore._files import atomic


class DamagedFileError(ValueError):
    """An intermediate file is not what its job wrote."""


def write_sealed(path: str, label: str, payload: bytes) -> None:
    """`label` says what the file is for, so that a file in the wrong place fails too."""
    with atomic(path) as stream:
        stream.write(_seal(label, payload) + b"\n" + payload)


def read_sealed(path: str, label: str) -> bytes:
    seal, _, payload = Path(path).read_bytes().partition(b"\n")
    if seal != _seal(label, payload):
        raise DamagedFileError(f"{path} is damaged: delete it and run snakemake again")
    return payload


def _seal(label: str, payload: bytes) -> bytes:
    return hashlib.sha256(label.encode() + payload).hexdigest().encode()
