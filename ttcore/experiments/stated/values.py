"""The one place where a value that someone typed gets its type.

A config file and `--config` are both read as YAML, except that a value without quotes stays
`Plain` text until it is known what it stands for. So `title: no` is a word and `keep_fits: no` is
false, and `n: 010` is ten. A value whose type nothing declares is read by YAML's own rules.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import yaml

AS_TEXT = "as_text"
"""The key that keeps an option as text, as in `version: {as_text: 1.10}`."""

LEADING_ZERO = re.compile(r"[-+]?0[0-9_]+")
"""YAML 1.1 reads 010 as the octal number 8, and 008 as text."""

_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_LITERALS = {"true": True, "false": False, "null": None}
_PLAIN_TAG = "!plain"


class ConfigError(ValueError):
    """A mistake in the config. `place` is a path of keys, or a file and a line."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place or 'top level'}: {cause}")


class Plain(str):
    """A value as it was typed, without quotes."""


FastLoader: Any = getattr(yaml, "CFullLoader", yaml.FullLoader)


class _Loader(FastLoader):  # type: ignore[misc]
    """Snakemake's YAML loader, except that it gives no type to a plain value other than null."""

    def resolve(self, kind: type[yaml.Node], value: Any, implicit: Any) -> str:
        tag: str = super().resolve(kind, value, implicit)
        is_plain = kind is yaml.ScalarNode and implicit[0]
        return _PLAIN_TAG if is_plain and not tag.endswith((":null", ":merge")) else tag


class _Dumper(yaml.SafeDumper):
    """Writes a `Plain` without quotes, and any other text with them if it could be misread."""


_Loader.add_constructor(_PLAIN_TAG, lambda loader, node: Plain(node.value))
_Dumper.add_representer(
    Plain, lambda dumper, text: dumper.represent_scalar(_yaml_tag(text), str(text))
)


def load(text: str | bytes) -> Any:
    """Parse YAML, leaving its plain values as `Plain`."""
    return yaml.load(text, _Loader)


def load_word(text: str) -> Any:
    """Parse the value in a `KEY=VALUE` of the command line. What is not YAML is plain text."""
    try:
        return load(text)
    except yaml.YAMLError:
        return Plain(text)


def dump(config: Mapping[str, Any]) -> str:
    """The YAML from which `load` gives back a config with the same meaning."""
    return yaml.dump(config, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def typed(value: Any, place: str) -> Any:
    """Give each `Plain` in a value the type that YAML would, at any depth.

    Raises ConfigError, naming `place`, for digits with a leading zero.
    """
    if isinstance(value, Mapping):
        return {str(key): typed(item, place) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item, place) for item in value]
    if not isinstance(value, Plain):
        return value
    if LEADING_ZERO.fullmatch(value):
        raise ConfigError(place, leading_zero_advice(value))
    if _yaml_tag(value).endswith((":bool", ":int", ":float")):
        with suppress(ValueError):  # YAML takes 0x_ for an integer, and then cannot read it
            return yaml.safe_load(value)
    return str(value)


def leading_zero_advice(digits: str) -> str:
    return f"{digits} could be decimal, octal or text: leave out the leading 0, or put it in quotes"


def option(value: Any, place: str) -> Any:
    """A method's option. Text that spells a number, true, false or null becomes that value.

    That holds even in quotes, since YAML itself reads `1e-6` as text. `AS_TEXT` prevents it.
    """
    if isinstance(value, Mapping):
        if value.keys() == {AS_TEXT}:
            if isinstance(value[AS_TEXT], list | Mapping | None):
                raise ConfigError(place, f"put the value of {AS_TEXT} in quotes")
            return str(value[AS_TEXT])
        return {str(key): option(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, list):
        return [option(item, place) for item in value]
    value = typed(value, place)
    if isinstance(value, str):
        is_number = _NUMBER.fullmatch(value) and math.isfinite(float(value))
        return _number(value) if is_number else _LITERALS.get(value.lower(), value)
    if not isinstance(value, int | float | None):
        raise ConfigError(
            place, f"{value} is not a number, text or a list: put it in quotes to pass it as text"
        )
    return value


def _number(text: str) -> int | float:
    """The number that a text spells. It is an int if it is whole and has no point, as 1e3 is."""
    if text.lstrip("+-").isdigit():
        return int(text)
    number = float(text)
    is_exact_integer = "." not in text and number.is_integer() and abs(number) < 2**53
    return int(number) if is_exact_integer else number


def _yaml_tag(text: str) -> str:
    """The type that YAML gives to a plain value, such as "tag:yaml.org,2002:int"."""
    resolver = yaml.resolver.Resolver()
    return str(resolver.resolve(yaml.ScalarNode, str(text), (True, False)))  # type: ignore[no-untyped-call]
