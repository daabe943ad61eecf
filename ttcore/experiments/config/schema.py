"""Reading values as people type them, and saying in one line what a schema refuses."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOTHING = ("", "~", "null", "none")
DASHED = re.compile(r"\d+(-\d+)+")


class ConfigError(ValueError):
    """A mistake in the config, with its place."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place or 'top level'}: {cause}")


def read(value: Any, schema: Mapping[str, Any], place: str) -> Any:
    """Coerce, then validate."""
    value = _coerce(value, schema)
    errors = Draft202012Validator(schema).iter_errors(value)
    # A mistyped key also leaves a required one missing; the first is the cause.
    error = min(errors, key=lambda e: e.validator != "additionalProperties", default=None)
    if error is not None:
        steps = (f"[{s}]" if isinstance(s, int) else f".{s}" for s in error.absolute_path)
        raise ConfigError((place + "".join(steps)).lstrip("."), _cause(error))
    return value


def unknown(kind: str, name: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name!r}; {hint}"


def is_nothing(value: Any) -> bool:
    """YAML's null, which `--config` delivers as text."""
    return value is None or (isinstance(value, str) and value.strip().lower() in _NOTHING)


def _coerce(value: Any, schema: Mapping[str, Any]) -> Any:
    """YAML reads `1e-6` as text, and `--config` delivers every nested value as text."""
    kind = schema.get("type")
    if kind == "object" and isinstance(value, Mapping):
        known, rest = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {
            str(key): _coerce(item, known.get(key, rest))
            for key, item in value.items()
            if not (key in known and is_nothing(item)) or known[key].get("literal")
        }
    if kind == "object" and is_nothing(value):
        return {}
    if kind == "array":
        items = schema.get("items", {})
        if items.get("type") == "integer" and DASHED.fullmatch(str(value)):
            value = value.split("-")
        return [_coerce(item, items) for item in (value if isinstance(value, list) else [value])]
    if kind == "boolean" and isinstance(value, str):
        return _TRUTH.get(value.strip().lower(), value)
    if kind == "string" and not isinstance(value, list | Mapping):
        return "" if value is None and schema.get("literal") else str(value).strip()
    if kind in ("integer", "number") and not isinstance(value, bool):
        return _number(value, whole=kind == "integer")
    return value


def _number(value: Any, *, whole: bool) -> Any:
    with suppress(TypeError, ValueError, OverflowError):
        if whole and str(value).strip().isdigit():
            return int(value)
        number = float(value) + 0.0  # -0.0 is 0.0
        if not math.isfinite(number):
            return str(value)
        return int(number) if whole and number.is_integer() else number
    return value


def _cause(error: ValidationError) -> str:
    schema: Any = error.schema
    found: Any = error.instance
    if error.validator == "additionalProperties":
        known = schema["properties"]
        return unknown("key", next(key for key in found if key not in known), known)
    if error.validator == "enum":
        return unknown("value", found, schema["enum"])
    if error.validator in ("pattern", "not"):
        return f"{found!r} is not allowed: {schema['description']}"
    return error.message if len(error.message) < 200 else f"...{error.message[-150:]}"
