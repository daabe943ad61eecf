"""`ttcore decompose`: read an array, fit a model, save and report the result."""

import argparse
import json
import os
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import ttcore
from ttcore._cli import survey
from ttcore._cli.progress import progress
from ttcore._cli.streams import say
from ttcore._formats.found import Found, Reading
from ttcore._formats.reading import read_file
from ttcore._formats.source import STANDARD_INPUT
from ttcore._inputs.arrays import MASK_ADVICE
from ttcore._linalg import Array
from ttcore._models import MODELS, describe

FIT, MISFIT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
"""The exit codes. 130 is the shell's convention for Ctrl-C."""

FLAGS = {
    MASK_ADVICE: "--missing",
    "Leave them out with mask=": "Write them as NaN and pass --missing",
    "leave out with mask=": "leave out by writing them as NaN and passing --missing",
    "; mask= is true where an entry is observed": "; --missing masks every NaN",
    "where mask= says it is observed": "that --missing does not mask",
    "orthogonal=False": "--no-orthogonal",
    "tied=False": "--no-tied",
    "method='robust'": "--method robust",
    "another rng seed": "another --seed",
    "rng must be a seed or a NumPy generator": "--seed is not valid",
    "see standard_errors": "see --standard-errors",
}
"""What the library's messages advise in Python, and the same advice for the command line."""

NAMED_ARGUMENT = re.compile(r"\b(ranks|bond|noise|legs|links|edges|orbitals|replicates)=(?!\w)")
"""An argument that a message names without a value. Its flag has the same name."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Read an array from a file, fit a model to it, and report how well the model fits. "
        "A train is a chain of small tensors, called carriages, each contracted with its "
        "neighbours. A carriage is a weighted sum of outer products, and its rank is their number."
    )
    parser.epilog = (
        "The exit code is 0 if the model fits, 1 if it does not or the method has no answer, "
        "and 2 for bad input."
    )
    parser.allow_abbrev = False
    add = parser.add_argument
    add(
        "file",
        type=lambda name: STANDARD_INPUT if name == "-" else Path(name),
        help="the input: a .npy, .npz, .mat, Matrix Market, FCIDUMP or delimited text file, "
        "or - for standard input",
    )
    add(
        "--model",
        required=True,
        choices=MODELS,
        help="what to fit: a train of symmetric carriages (symmetric) or of orthogonally "
        "decomposable ones (odeco); symmetric carriages on a tree or a ring (network); a "
        "diagonal-orthogonal-diagonal decomposition of a matrix (dodd); a tensor "
        "hypercontraction of two-electron integrals (thc); or a model with two hidden variables "
        "for a survey or a table of counts (latent)",
    )
    add("--output", "-o", type=Path, help="save the result to this file, which ttcore.load reads")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--seed", type=int, default=0, help="the seed of the solver's random numbers (default 0)")
    add(
        "--replicates",
        type=Path,
        metavar="FILE",
        help="a file of 4 or more independent estimates of the tensor, stacked along the first "
        "axis, from which the noise is measured (symmetric, odeco)",
    )
    add("--replicates-key", metavar="KEY", help="the array to read, if that file holds several")
    add(
        "--standard-errors",
        action="store_true",
        help="print each fitted vector's expected distance from the true one (symmetric, odeco)",
    )
    _add_reading_arguments(parser)
    _add_model_arguments(parser)


def _add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add(
        "--key",
        help="the name of the array to read, if the file holds several. It may be inside a "
        "MATLAB struct or cell array, as in s.A or c{2}",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark of a text file")
    for flag, meaning in (
        ("--header", "whether a text file has a header row"),
        ("--index", "whether a text file has a column that numbers or labels the rows"),
        ("--totals", "whether to skip a row or column of a text file that looks like totals"),
    ):
        add(flag, action=argparse.BooleanOptionalAction, help=meaning)
    add("--lines", help="read only these lines of a text file, counted from 1, such as 3-10")
    add(
        "--columns",
        type=_as_utf8,
        help="read only these columns of a text file, in this order, by number or by name, "
        "such as 2-4,6 or q1,q2",
    )
    add(
        "--count",
        type=_as_utf8,
        help="the name or number of a survey's column of counts, or 'none' if each row is one "
        "respondent",
    )
    add(
        "--missing",
        action="store_true",
        help="treat NaN entries as missing, and fit only the others (symmetric, odeco)",
    )


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """A flag for each argument in `MODELS`. Its help ends with the models that take it."""
    group = parser.add_argument_group(
        "settings of the model", "The models that take each flag are in parentheses."
    )

    def add(name: str, meaning: str, **settings: Any) -> None:
        models = ", ".join(model for model, (_, taken) in MODELS.items() if name in taken)
        group.add_argument(f"--{name}", help=f"{meaning} ({models})", **settings)

    add(
        "method",
        "the algorithm: robust, which is the default, or paper, as published in "
        "arXiv:2010.04202. A dodd also has sinkhorn and procrustes",
    )
    add("ranks", "each carriage's rank, such as 2,3. By default they are estimated", type=_integers)
    add("noise", "the norm of the noise over that of the input, if you know it", type=float)
    add(
        "orthogonal",
        "whether each carriage's vectors are orthonormal, as they are by default",
        action=argparse.BooleanOptionalAction,
    )
    add(
        "tied",
        "whether the first two variables share their emission probabilities, and so do the last "
        "two, as they do by default",
        action=argparse.BooleanOptionalAction,
    )
    add(
        "legs",
        "each carriage's number of free (not contracted) modes, such as 3,2 for two carriages, "
        "or 4 for a single carriage of order 4",
        type=_integers,
    )
    add("links", "the pairs of carriages to contract, numbered from 0, such as 0-1,1-2,2-0")
    add("states", "the number of states of each hidden variable, such as 2,3", type=_integers)
    add(
        "bond",
        "the size of each contracted mode, such as 4, or 4,3 for three carriages",
        type=_integers,
    )
    add("edges", "the number of modes contracted between two carriages, 1 by default", type=int)
    add("d", "the size of the orthogonal matrix", type=int)
    add("rank", "the number of vectors, by default the number of orbitals", type=int)
    add("orbitals", "the number of orbitals, if the array's shape leaves it in doubt", type=int)


def run(options: argparse.Namespace) -> int:
    input_facts: dict[str, Any] = {}
    try:
        function, arguments = MODELS[options.model][0], _model_arguments(options)
        if options.output:
            _check_output(options.output, options.file)
        with progress(f"ttcore: {options.model}"):
            reading = Reading(
                **{field.name: getattr(options, field.name) for field in fields(Reading)}
            )
            found = read_file(options.file, reading)
            input_facts = {"shape": found.shape, "skipped": found.skipped}
            if found.key:
                input_facts["key"] = found.key
            if options.model == "latent" and not isinstance(found.value, list):
                input_facts |= survey.describe_sample(found)
            if options.missing:
                arguments["mask"] = _observed_mask(found)
                input_facts["missing"] = int((~arguments["mask"]).sum())
            if options.replicates:
                arguments["replicates"] = _read_replicates(options)
            result = function(found.value, rng=options.seed, **arguments)
        if options.output:
            ttcore.save(options.output, result)
        summary = describe(result)
        if options.standard_errors:
            errors = ttcore.standard_errors(result, arguments.get("replicates"))
            # JSON has no infinity, so such an error becomes None.
            lists = [np.ma.masked_invalid(each).tolist() for each in errors]
            # The verdict stays last, where `_as_text` expects it.
            verdict = {key: summary.pop(key) for key in ("success", "message")}
            summary |= {"standard_errors": lists, **verdict}
        if options.model == "latent":
            tied = options.tied is not False
            summary = survey.describe_classes(result, found, tied=tied) | summary
    except ttcore.DecompositionError as error:
        summary = dict.fromkeys(("ranks", "error", "noise"))
        summary |= {"success": False, "message": str(error)}
    except (ValueError, OSError, MemoryError) as error:
        return _refuse(error, input_facts)
    except KeyboardInterrupt:
        return INTERRUPTED
    summary = {"model": options.model, **input_facts, **summary}
    summary["message"] = _in_flags(summary["message"])
    try:
        say(json.dumps(summary) if options.json else _as_text(summary))
    except OSError as error:
        return _refuse(error, {})
    return FIT if summary["success"] else MISFIT


def _refuse(error: Exception, input_facts: dict[str, Any]) -> int:
    """Print the error and what was read before it, and return the exit code for bad input."""
    cause = _in_flags(str(error) or "out of memory")
    say("\n".join([f"ttcore: {cause}", *_lines(input_facts)]), is_error=True)
    return BAD_INPUT


def _in_flags(message: str) -> str:
    """The library's message, with the command's flags in place of its arguments."""
    for argument, flag in FLAGS.items():
        message = message.replace(argument, flag)
    message = re.sub(r"states=\((\d+), (\d+)\)", r"--states \1,\2", message)
    return NAMED_ARGUMENT.sub(r"--\1", message)


def _observed_mask(found: Found) -> Array:
    if isinstance(found.value, list):
        raise ValueError("--missing is for a dense tensor, not for tensor-train cores")
    return np.asarray(~np.isnan(found.value))


def _read_replicates(options: argparse.Namespace) -> Array | list[Array]:
    if options.output:
        _check_output(options.output, options.replicates)
    try:
        return read_file(options.replicates, Reading(key=options.replicates_key)).value
    except ValueError as error:
        raise ValueError(str(error).replace("--key", "--replicates-key")) from None


def _as_utf8(text: str) -> str:
    """Decode an argument as UTF-8, which Python does not do under an ASCII locale."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _integers(text: str) -> int | tuple[int, ...]:
    if not re.fullmatch(r"\d+([-, ]+\d+)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of integers such as 2,3")
    values = tuple(map(int, re.findall(r"\d+", text)))
    return values[0] if len(values) == 1 else values


def _model_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for the model's function. Raise at a flag that does not apply to it."""
    names = sorted({name for _, taken in MODELS.values() for name in taken})
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    for name, value in given.items():
        if name not in MODELS[options.model][1]:
            flag = f"no-{name}" if value is False else name
            raise ValueError(f"--{flag} does not apply to --model {options.model}")
    for name in ("missing", "replicates", "standard_errors"):
        if getattr(options, name) and options.model not in ("symmetric", "odeco"):
            flag = name.replace("_", "-")
            raise ValueError(f"--{flag} does not apply to --model {options.model}")
    if options.replicates_key and not options.replicates:
        raise ValueError("--replicates-key needs --replicates")
    if options.standard_errors and options.method == "paper":
        raise ValueError(
            "--standard-errors is for least-squares fits, which --method paper does not make: use "
            "--method robust"
        )
    if options.model == "network" and "links" not in given:
        raise ValueError("--model network needs --links, such as 0-1,1-2,2-0")
    return given


def _check_output(output: Path, source: Path) -> None:
    """Refuse an unusable `--output` before the fit starts, so that no work is lost."""
    if output.is_dir():
        raise ValueError(f"--output {output} is a folder: give the name of a file")
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise ValueError(f"the folder of --output, {output.parent}, is missing or read-only")
    if output.exists() and source.exists() and output.samefile(source):
        raise ValueError(f"--output {output} would overwrite the input")


def _as_text(summary: dict[str, Any]) -> str:
    """The summary as lines of text. Its last two items must be `success` and `message`."""
    *facts, (_, success), (_, message) = summary.items()
    return "\n".join(
        [*_lines(dict(facts)), f"verdict  {'fit' if success else 'misfit'}: {message}"]
    )


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    for name, value in facts.items():
        if name == "variables":
            yield from survey.emission_lines(value)
        elif name == "class_sizes":
            yield from survey.class_size_lines(value)
        elif name == "standard_errors":
            yield from _error_lines(value)
        elif name != "caveats" or value:
            yield f"{name:<8} {_format_value(name, value)}"


def _error_lines(errors: list[Any]) -> Iterator[str]:
    """A line of standard errors for each carriage, or for each free leg of an odeco carriage."""
    for j, carriage in enumerate(errors):
        is_odeco = isinstance(carriage[0], list)
        for leg, row in enumerate(carriage if is_odeco else [carriage]):
            place = f"carriage {j}, leg {leg}" if is_odeco else f"carriage {j}"
            shown = ("inf" if value is None else f"{value:.2g}" for value in row)
            yield f"standard errors of {place}  {'  '.join(shown)}"


def _format_value(name: str, value: Any) -> str:
    if isinstance(value, tuple | list):
        return (" × " if name == "shape" else ", ").join(map(str, value)) or "nothing"
    if isinstance(value, float):  # fixed decimals for statistics that are compared by difference
        return f"{value:.2f}" if name in ("samples", "log_likelihood", "bic") else f"{value:.3g}"
    return "-" if value is None else str(value)
