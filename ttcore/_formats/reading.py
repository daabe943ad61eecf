"""Reading one array from a user's file. Its first bytes decide the format, and then its name."""

import re
from pathlib import Path

from ttcore._formats import matlab, octave
from ttcore._formats.delimited import decode
from ttcore._formats.fcidump import is_fcidump, read_fcidump
from ttcore._formats.found import Found, Reading
from ttcore._formats.labels import read_matrix
from ttcore._formats.matrix_market import is_matrix_market, read_matrix_market
from ttcore._formats.npy import read_npy
from ttcore._formats.source import plain_file
from ttcore._formats.survey import read_survey
from ttcore._formats.variables import choose, npz_variables
from ttcore._memory import require_memory

_REFUSED_BY_SIGNATURE = {
    **{b"BZh%d1AY" % level: "compressed by bzip2: unpack it first" for level in range(1, 10)},
    b"\x80\x02": "a Python pickle, which is never loaded: use numpy.save",
    b"\x80\x03": "a Python pickle, which is never loaded: use numpy.save",
    b"\x80\x04": "a Python pickle, which is never loaded: use numpy.save",
    b"\x80\x05": "a Python pickle, which is never loaded: use numpy.save",
    b"\x89HDF": "plain HDF5, not a MATLAB v7.3 file: read it with h5py, and use numpy.save",
    b"Octave-1-": "in Octave's binary format: save it again with -v7 or -text",
    b"PAR1": "a Parquet table: save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
}
_REFUSED_BY_PATTERN = {
    r"(?im)\A(%.*\n|\s*\n)*@relation": "ARFF",
    r"\A\s*(\{|\[\s*\[)": "JSON, or a printed list",
    r"\A\s*<[?!a-z]": "XML or HTML",
    r"\A(sptensor|ktensor|tensor|matrix)\s*\n\d+\s*\n": "a Tensor Toolbox export",
    r"\AP[123]\s*\n": "a Netpbm image",
    r"(?i)\Ancols\s+\d+\s+nrows": "an Esri grid",
    r"(?im)\A\W*(i|row)\W+(j|col|column)\W+(x|v|val|value|data)\W*$": "a list of sparse triplets",
}
_REFUSED_BY_SUFFIX = {
    ".tns": "FROSTT",
    ".mtx": "Matrix Market with no banner",
    ".coo": "a list of triplets",
}
_REFUSED_BY_SUFFIX |= dict.fromkeys((".rb", ".hb", ".rua", ".rsa"), "Harwell-Boeing")

TEXT_EXPANSION = 40
"""Parsed text takes up to this many times its size on disk."""


def read_file(path: Path, reading: Reading) -> Found:
    """Read an array, or a train's cores, from a file in any supported format.

    The file may be a pipe, and may be compressed by gzip. An error names `path`, and never the
    temporary copy that is then read.
    """
    plain, suffix = path, Path(path.name.lower().removesuffix(".gz")).suffix
    try:
        with plain_file(path) as plain:
            return _read(plain, suffix, reading, is_copy=plain != path)
    except ValueError as error:
        cause = str(error).replace(str(plain), str(path))
        raise ValueError(cause if str(path) in cause else f"{path}: {cause}") from None


def _read(path: Path, suffix: str, reading: Reading, *, is_copy: bool) -> Found:
    with path.open("rb") as stream:
        start = stream.read(128)
    is_binary = b"\0" in start
    if not start:
        raise ValueError(f"{path} is empty")
    for mark, kind in _REFUSED_BY_SIGNATURE.items():
        if start.startswith(mark):
            raise ValueError(f"{path} is {kind}")
    if (start.startswith(b"PK") and is_binary) or (suffix == ".npz" and b"NUMPY" not in start):
        _refuse_lines_and_columns(reading)
        return choose(npz_variables(path), reading.key)
    if start.startswith(b"\x93NUMPY") or suffix == ".npy":
        _refuse_key(reading)
        _refuse_lines_and_columns(reading)
        return Found(read_npy(path, mapped=not is_copy))  # Windows cannot delete a mapped file
    if matlab.is_matlab(start) or (suffix == ".mat" and is_binary):
        _refuse_lines_and_columns(reading)
        return matlab.read(path, start, reading.key)
    require_memory([path.stat().st_size], f"the text of {path}", itemsize=TEXT_EXPANSION)
    return _read_text(decode(path.read_bytes()), suffix, reading)


def _read_text(text: str, suffix: str, reading: Reading) -> Found:
    is_octave = octave.is_octave(text)
    if is_octave or is_matrix_market(text) or is_fcidump(text):
        _refuse_lines_and_columns(reading)
    if is_octave:
        return choose(octave.variables(text), reading.key)
    _refuse_key(reading)
    if is_matrix_market(text):
        return read_matrix_market(text)
    if is_fcidump(text):
        return read_fcidump(text)
    matching = [name for pattern, name in _REFUSED_BY_PATTERN.items() if re.match(pattern, text)]
    name = matching[0] if matching else _REFUSED_BY_SUFFIX.get(suffix)
    if name:
        raise ValueError(
            f"the file looks like {name}, which ttcore does not read: save the array as .npy"
        )
    return read_survey(text, reading) if reading.model == "latent" else read_matrix(text, reading)


def _refuse_lines_and_columns(reading: Reading) -> None:
    for flag in ("lines", "columns"):
        if getattr(reading, flag) is not None:
            raise ValueError(
                f"--{flag} is for delimited text such as CSV, and a file in this format is read "
                f"whole: omit --{flag}"
            )


def _refuse_key(reading: Reading) -> None:
    if reading.key is not None:
        raise ValueError(
            "--key is for .npz and .mat files, but this file holds a single array: omit --key"
        )
