"""Reading values as people type them, and saying in one line what a schema refuses."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from ttcore.experiments.stated.values import LEADING_ZERO, ConfigError, Plain, typed

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULLS = ("", "~", "null", "none")
DASHED = re.compile(r"\d+(-\d+)+")
"""A list of integers as a table writes it, such as 2-3."""


def read(value: Any, schema: Mapping[str, Any], place: str, *, is_final: bool = True) -> Any:
    """Convert a value to the types in its JSON schema, and validate it. Raises ConfigError.

    A part for which the schema has no type gets the one that YAML gives it. Unless `is_final`,
    such a part is left for a later reading, by a schema that knows more.
    """
    value = _coerce(value, schema, place)
    if is_final:
        value = typed(value, place)
    errors = Draft202012Validator(schema).iter_errors(value)
    # A mistyped key also leaves a required one missing; report the mistyped one.
    error = min(errors, key=lambda e: e.validator != "additionalProperties", default=None)
    if error is not None:
        steps = (f"[{s}]" if isinstance(s, int) else f".{s}" for s in error.absolute_path)
        raise ConfigError((place + "".join(steps)).lstrip("."), _describe(error))
    return value


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for an unknown name, with the closest choice or else all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name!r}; {hint}"


def is_null(value: object) -> bool:
    """Whether a value is YAML's null, or text that stands for it, such as none."""
    return value is None or (isinstance(value, str) and value.strip().lower() in _NULLS)


def _coerce(value: Any, schema: Mapping[str, Any], place: str) -> Any:
    """Convert a value to its schema's type where possible, and else leave it for validation.

    A key whose value is null is dropped, so that its default applies, unless its schema is marked
    `literal`.
    """
    kind = schema.get("type")
    if kind == "object" and isinstance(value, Mapping):
        known, rest = schema.get("properties", {}), schema.get("additionalProperties") or {}
        coerced = {}
        for key, item in value.items():
            is_unset = key in known and is_null(item) and not known[key].get("literal")
            if not is_unset:
                coerced[str(key)] = _coerce(item, known.get(key, rest), place)
        return coerced
    if kind == "object" and is_null(value):
        return {}
    if kind == "array":
        items = schema.get("items", {})
        if items.get("type") == "integer" and DASHED.fullmatch(str(value)):
            value = value.split("-")
        return [
            _coerce(item, items, place) for item in (value if isinstance(value, list) else [value])
        ]
    if kind == "boolean" and isinstance(value, str):
        return _BOOLEANS.get(value.strip().lower(), value)
    if kind == "string" and not isinstance(value, list | Mapping):
        return "" if value is None and schema.get("literal") else str(value).strip()
    if kind in ("integer", "number"):
        is_decimal = isinstance(value, Plain) and LEADING_ZERO.fullmatch(value)
        value = str(value) if is_decimal else typed(value, place)
        return value if isinstance(value, bool) else _to_number(value, whole=kind == "integer")
    return value


def _to_number(value: Any, *, whole: bool) -> object:
    """Convert to a float, or to an int if `whole`. Infinity and NaN become text, and so fail."""
    with suppress(TypeError, ValueError, OverflowError):
        if whole and str(value).strip().isdigit():
            return int(value)
        number = float(value) + 0.0  # adding zero turns -0.0 into 0.0
        if not math.isfinite(number):
            return str(value)
        return int(number) if whole and number.is_integer() else number
    return value


def _describe(error: ValidationError) -> str:
    """A validation error as one short line."""
    schema: Any = error.schema
    found: Any = error.instance
    if error.validator == "additionalProperties":
        known = schema["properties"]
        return unknown("key", next(key for key in found if key not in known), known)
    if isinstance(found, str) and found.startswith("?"):
        return f"the expression {found!r} needs `__use_yte__: true` at the top of the config"
    if error.validator == "enum":
        return unknown("value", found, schema["enum"])
    if error.validator in ("pattern", "not"):
        return f"{found!r} is not allowed: {schema['description']}"
    return error.message if len(error.message) < 200 else f"...{error.message[-150:]}"
