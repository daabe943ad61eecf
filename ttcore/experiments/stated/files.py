"""Reading config files and the words after --config, and checking their text beforehand.

Some mistakes would stop Snakemake's parser with a traceback. Others, such as a repeated key, no
longer show once the text is parsed.
"""

import codecs
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from ttcore.experiments.stated.values import (
    LEADING_ZERO,
    ConfigError,
    FastLoader,
    leading_zero_advice,
    load,
    load_word,
)

_BASE_60 = re.compile(r"[-+]?[\d_]+(:[0-5]?\d)+(\.[\d_]*)?")
"""YAML 1.1 reads digits with colons as one number in base 60, so that 2:10 is 130."""

MOST_ALIASED = 2_000_000
"""The most characters that a config's aliases may stand for.

Fifty experiments that share a thousand cases stay below it. A few nested aliases can stand for
billions, which Snakemake would copy until the memory ran out.
"""

_TEMPLATE_KEY = "__use_yte__"


def check_or_exit(files: Iterable[str | Path], words: Iterable[str]) -> None:
    """Exit with one line if any of these config files, or words after --config, has a mistake."""
    try:
        for path in files:
            check_file(Path(path))
        for word in words:
            key, equals, text = word.partition("=")
            if not equals:
                advice = "write KEY=VALUE, and put any target before the flags"
                raise ConfigError(f"--config {word}", advice)
            with suppress(yaml.YAMLError):  # then it is plain text
                for _, cause in _silent_mistakes(yaml.compose(text, FastLoader)):
                    raise ConfigError(f"--config {key}", cause)
    except ConfigError as error:
        sys.exit(f"Config error at {error}")


def read_stated(files: Iterable[str | Path], words: Iterable[str]) -> dict[str, Any]:
    """The config that these files and then these words after --config state, merged in order."""
    parts = [_read_file(Path(path)) for path in files]
    for word in words:
        key, _, text = word.partition("=")
        parts.append({key: load_word(text)})
    return reduce(merge, parts, {})


def merge(base: Mapping[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """Merge nested mappings, with `stated` taking precedence."""
    merged = {**base, **stated}
    for key, value in stated.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = merge(base[key], value)
    return merged


def _read_file(path: Path) -> Any:
    """Read JSON or YAML. Snakemake's templating runs Python, and so is left to Snakemake."""
    text = path.read_text(encoding="utf-8-sig")
    with suppress(ValueError):
        return json.loads(text)
    if _is_template(yaml.compose(text, FastLoader)):
        from snakemake.common.configfile import load_configfile

        try:
            return _as_plain_data(load_configfile(path))
        except Exception as error:  # whatever the user's expressions raise
            sys.exit(f"Config error at {path}: {' '.join(str(error).split())}")
    return load(text)


def _as_plain_data(value: Any) -> Any:
    """What a template computed, with NumPy's arrays and numbers, and tuples, as YAML has them."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {key: _as_plain_data(item) for key, item in value.items()}
    return list(map(_as_plain_data, value)) if isinstance(value, list | tuple | range) else value


def _is_template(root: yaml.Node | None) -> bool:
    pairs = root.value if isinstance(root, yaml.MappingNode) else []
    return any(key.value == _TEMPLATE_KEY for key, _ in pairs)


def check_file(path: Path) -> None:
    """Raise ConfigError unless the file is a YAML mapping in UTF-8 that parses as it reads."""
    if path.exists() and not path.is_file():  # a pipe can be read only once
        if path.is_dir():
            raise ConfigError(str(path), "this is a folder, not a file")
        return
    try:
        text = _decode(path.read_bytes(), path)
    except OSError as error:
        hint = "" if path.suffix else "; if you meant it as a target, put it before the flags"
        raise ConfigError(str(path), f"the file cannot be read: {error.strerror}{hint}") from None
    if text.lstrip().startswith("{"):  # JSON may hold tabs, which YAML refuses
        text = text.replace("\t", " ")
    try:
        root = yaml.compose(text, FastLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or " ".join(str(error).split())
        if not mark:
            raise ConfigError(str(path), cause) from None
        lines = text.split("\n")
        if mark.line < len(lines) and "\t" in lines[mark.line]:
            cause = "indent with spaces, not tabs"
        raise ConfigError(f"{path}, line {mark.line + 1}", cause) from None
    if not isinstance(root, yaml.MappingNode):
        raise ConfigError(
            str(path), "a config must be a YAML mapping, with lines such as `trials: 20`"
        )
    for node, cause in _silent_mistakes(root):
        raise ConfigError(f"{path}, line {node.start_mark.line + 1}", cause)
    if _is_template(root):
        _read_file(path)  # which exits with one line if an expression fails


def _decode(data: bytes, path: Path) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data:
        raise ConfigError(str(path), "the file looks like UTF-16 or UTF-32: save it as UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(
            f"{path}, line {line}", "this line is not UTF-8: save the file as UTF-8"
        ) from None


def _silent_mistakes(root: yaml.Node | None) -> Iterator[tuple[yaml.Node, str]]:
    """Yield each node that YAML accepts but would misread, with a message for the user."""
    if root is None:
        return
    sizes: dict[yaml.Node, float] = {}
    try:
        size = _expanded_size(root, sizes)
    except RecursionError:
        yield root, "the lists or mappings are nested too deeply"
        return
    if size > MOST_ALIASED + root.end_mark.index:
        yield (
            root,
            (
                f"the YAML aliases (*name) expand to over {MOST_ALIASED:,} characters, or an alias "
                "contains itself"
            ),
        )
    is_template = _is_template(root)
    for node in sizes:
        if isinstance(node, yaml.MappingNode):
            yield from _repeated_keys(node)
        elif isinstance(node, yaml.ScalarNode) and not node.style:
            if _BASE_60.fullmatch(node.value) and not node.tag.endswith(":str"):
                advice = "write a range as a list such as [2, 3, 4], and put text in quotes"
                yield node, f"YAML reads {node.value} as one number in base 60: {advice}"
            if LEADING_ZERO.fullmatch(node.value) and is_template:  # which reads it as octal
                yield node, leading_zero_advice(node.value)


def _expanded_size(node: yaml.Node, sizes: dict[yaml.Node, float]) -> float:
    """The characters in a node once its aliases are written out. `sizes` gains every node's."""
    if node not in sizes:
        sizes[node] = math.inf  # if the node is met inside itself
        if isinstance(node, yaml.ScalarNode):
            sizes[node] = 1 + len(node.value)
        else:
            is_mapping = isinstance(node, yaml.MappingNode)
            children = [each for pair in node.value for each in pair] if is_mapping else node.value
            sizes[node] = 1 + sum([_expanded_size(child, sizes) for child in children])
    return sizes[node]


def _repeated_keys(node: yaml.MappingNode) -> Iterator[tuple[yaml.Node, str]]:
    lines: dict[str, int] = {}
    for key, _ in node.value:
        # `<<` merges another mapping in, and `?` starts a line of Snakemake's templating.
        if isinstance(key, yaml.ScalarNode) and not key.value.startswith(("<<", "?")):
            if key.value in lines:
                yield key, f"the key {key.value!r} is repeated from line {lines[key.value]}"
            lines[key.value] = key.start_mark.line + 1
