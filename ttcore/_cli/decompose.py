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
    "which mask= leaves out": "which --missing leaves out once they are NaN",
    "; mask= is true where an entry is observed": "; --missing masks every NaN",
    "where mask= says it is observed": "that --missing does not mask",
    "orthogonal=False": "--no-orthogonal",
    "noise=": "--noise",
    "another rng": "another --seed",
    "see standard_errors": "see --standard-errors",
}
"""What the library's messages advise in Python, and the same advice for the command line."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit codes: 0 for a fit, 1 for a misfit, 2 for bad input."
    parser.allow_abbrev = False
    add = parser.add_argument
    add(
        "file",
        type=lambda name: STANDARD_INPUT if name == "-" else Path(name),
        help=".npy, .npz, .mat, Matrix Market, FCIDUMP or delimited text; - is standard input",
    )
    add("--model", required=True, choices=MODELS)
    add("--output", "-o", type=Path, help="save the result here, for ttcore.load")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--seed", type=int, default=0, help="for the random starts (default 0)")
    add(
        "--replicates",
        type=Path,
        metavar="FILE",
        help="estimates of the tensor, along a first axis",
    )
    add("--replicates-key", metavar="KEY", help="their array, where that file holds several")
    add("--standard-errors", action="store_true", help="print each vector's expected error")
    add = parser.add_argument_group("reading the file").add_argument
    add("--key", help="the array to read, where the file holds several; such as s.A or c{2}")
    add("--decimal", choices=("point", "comma"), help="the decimal mark of a text file")
    add("--header", action=argparse.BooleanOptionalAction, help="whether text has a header row")
    add("--index", action=argparse.BooleanOptionalAction, help="whether a column numbers the rows")
    add(
        "--totals",
        action=argparse.BooleanOptionalAction,
        help="whether sums in the text are totals",
    )
    add("--lines", help="read only these lines of text, such as 3-10")
    add("--columns", type=_as_utf8, help="read only these, in this order, such as 2-4,6 or q1,q2")
    add("--count", type=_as_utf8, help="a survey's column of counts, by name or number, or none")
    add("--missing", action="store_true", help="take NaN for a missing entry of a train")
    add = parser.add_argument_group("the arguments of the model's function").add_argument
    add("--method", help="robust (default), paper, sinkhorn or procrustes")
    add("--ranks", type=_integers, help="such as 2,3")
    add("--noise", type=float, help="the relative noise level")
    add("--orthogonal", action=argparse.BooleanOptionalAction)
    add("--tied", action=argparse.BooleanOptionalAction)
    add("--legs", type=_integers, help="such as 3,2, or 4 for one carriage of order 4")
    add("--links", help="for --model network, such as 0-1,1-2,2-0")
    add("--states", type=_integers, help="such as 2,3")
    add("--bond", type=_integers, help="such as 4, or 4,3 for the two bonds of three carriages")
    for name in ("edges", "d", "rank", "orbitals"):
        add(f"--{name}", type=int)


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
    return message


def _observed_mask(found: Found) -> Array:
    if isinstance(found.value, list):
        raise ValueError("--missing is for a dense tensor, not for cores")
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
    for name in given:
        if name not in MODELS[options.model][1]:
            raise ValueError(f"--{name} does not apply to --model {options.model}")
    for name in ("missing", "replicates", "standard_errors"):
        if getattr(options, name) and options.model not in ("symmetric", "odeco"):
            flag = name.replace("_", "-")
            raise ValueError(f"--{flag} does not apply to --model {options.model}")
    if options.replicates_key and not options.replicates:
        raise ValueError("--replicates-key needs --replicates")
    if options.standard_errors and options.method == "paper":
        raise ValueError("--standard-errors is for least-squares fits, so not for --method paper")
    if options.model == "network" and "links" not in given:
        raise ValueError("--model network needs --links, such as 0-1,1-2,2-0")
    return given


def _check_output(output: Path, source: Path) -> None:
    """Refuse an unusable `--output` before the fit starts, so that no work is lost."""
    if output.is_dir():
        raise ValueError(f"--output {output} is a folder")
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
