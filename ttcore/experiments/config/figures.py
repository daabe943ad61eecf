"""Checking a table's or a figure's options, so that a mistake shows before the trials."""

from typing import Any

from ttcore.experiments.cells import Experiment, Series
from ttcore.experiments.config.figure_kinds import DEFAULT_KIND, KINDS, OPTIONAL, Shown
from ttcore.experiments.config.grid import ParameterReader
from ttcore.experiments.config.looks import check_looks, check_maths
from ttcore.experiments.config.schema import read, unknown
from ttcore.experiments.config.scores import quantities, require_score, table_columns
from ttcore.experiments.problem import get_problem
from ttcore.experiments.spelling import is_same, shortened
from ttcore.experiments.stated.values import ConfigError, option


def read_table(
    entry: dict[str, Any], shared: dict[str, Any], experiment: Experiment, place: str
) -> dict[str, Any]:
    """Check a table's options. `shared` holds what it has in common with the figures."""
    columns = list(dict.fromkeys(entry.get("columns", [])))
    for name in columns:
        require_score(name, table_columns(experiment), experiment, f"{place}.columns")
    labels = {name: look["label"] for name, look in shared["methods"].items() if "label" in look}
    headings = entry.get("headings", {})
    for name in headings:
        require_score(name, table_columns(experiment), experiment, f"{place}.headings")
    if shared["math"]:
        check_maths([shared["title"], *labels.values(), *headings.values()], place)
    only = _read_only(entry.get("only", {}), experiment, f"{place}.only")
    if only and not any(_is_selected(series, only) for series in experiment.series()):
        raise ConfigError(
            f"{place}.only", "nothing matches this selection, so the table would have no rows"
        )
    for key, values in entry.get("only", {}).items():
        _require_in_grid(key, values, only[key], experiment, f"{place}.only")
    return {
        "columns": columns,
        "labels": labels,
        "headings": headings,
        "digits": entry.get("digits"),
        "only": only,
        "math": shared["math"],
        "bold": entry.get("bold", False),
        "versus": experiment.versus,
        "text_columns": experiment.text_columns,
        "higher_is_better": experiment.higher_is_better,
    }


def _is_selected(series: Series, only: dict[str, list[Any]]) -> bool:
    """Whether `only` keeps a series. A method that lacks a swept option is kept at every value."""
    facts = series.cell.completed() | series.method.setting | {"method": series.method.name}
    return all(facts[key] in wanted for key, wanted in only.items() if key in facts)


def read_figure(options: dict[str, Any], experiment: Experiment, place: str) -> dict[str, Any]:
    """Check a figure's options against its experiment, and add what drawing it needs."""
    problem, kind = get_problem(experiment.problem), options.get("kind", DEFAULT_KIND)
    if kind not in KINDS:
        raise ConfigError(f"{place}.kind", unknown("value", kind, KINDS))
    for key in OPTIONAL:
        if key in options and key not in KINDS[kind].takes:
            takers = " or ".join(name for name, other in KINDS.items() if key in other.takes)
            cause = (
                f"a figure of the kind {kind} does not take this key; it is for the kind {takers}"
            )
            raise ConfigError(f"{place}.{key}", cause)
    options = options | {"kind": kind, "caption": KINDS[kind].caption}
    keys = [*experiment.parameter_names, *experiment.option_names]
    schemas = {
        key: problem.parameters.get(key) or _inferred_schema(key, experiment) for key in keys
    }
    numbers = [
        key for key, schema in schemas.items() if schema.get("type") in ("integer", "number")
    ]
    own_scores = _check_axes(options, experiment, list(schemas), numbers, place)
    _check_appearance(options, experiment, numbers, place)
    if kind == "heatmap" and len({options.get("x"), options.get("y")} - {None}) < 2:
        raise ConfigError(
            place,
            "a heatmap needs two different parameters as x and y; name the score that colours "
            "its tiles with `value`",
        )
    if kind in ("history", "smallest_d") and experiment.problem != "dodd":
        raise ConfigError(f"{place}.kind", f"the kind {kind} works only with `problem: dodd`")
    if kind == "history" and "history" not in keys:
        raise ConfigError(
            f"{place}.kind",
            "the kind history needs `history: true` in the experiment's grid or cases",
        )
    if kind == "smallest_d" and (
        experiment.method_names != ["robust"] or any(c["d"] for c in experiment.grid)
    ):
        raise ConfigError(
            f"{place}.kind",
            "the kind smallest_d needs `methods: [robust]`, and cells that do not set the "
            "parameter d",
        )

    return options | {
        "only": _read_only(options.get("only", {}), experiment, f"{place}.only"),
        "swept": experiment.option_names,
        "scores": own_scores,
        "text_columns": experiment.text_columns,
    }


def _read_only(stated: dict[str, list[Any]], experiment: Experiment, place: str) -> dict[str, Any]:
    """Read `only`, whose values mean what they do in the grid that they select from."""
    problem, only = get_problem(experiment.problem), {}
    for key, values in stated.items():
        if key == "method":
            names = {"type": "string", "enum": [*problem.methods, *experiment.method_names]}
            only[key] = read(values, {"type": "array", "items": names}, f"{place}.{key}")
        elif key in experiment.parameter_names and key in problem.parameters:
            only[key] = _as_in_grid(
                _parameter_values(key, values, experiment, place), key, experiment
            )
        elif key in (*experiment.parameter_names, *experiment.option_names):
            only[key] = _as_in_grid(option(values, f"{place}.{key}"), key, experiment)
        else:
            keys = [*experiment.parameter_names, *experiment.option_names, "method"]
            raise ConfigError(place, unknown("key", key, keys))
    return only


def _require_in_grid(
    key: str, stated: list[Any], found: list[Any], experiment: Experiment, place: str
) -> None:
    """Refuse a value in a table's `only` that no cell has, since its rows would be missed."""
    if any(isinstance(value, list) for value in found):  # `stated` may be one list of numbers
        return
    for value in stated:
        if not _read_only({key: [value]}, experiment, place)[key]:
            raise ConfigError(f"{place}.{key}", f"no cell has the value {value}")


def _as_in_grid(wanted: list[Any], key: str, experiment: Experiment) -> list[Any]:
    """The grid's own values that these stand for.

    Its spelling is kept, since a column with some text holds 1.0 as text. A computed value, such as
    10^-2.5, may also be named as a table prints it.
    """
    in_grid = _values_of(key, experiment)
    printed = shortened(in_grid)
    return [
        value
        for value, short in zip(in_grid, printed, strict=True)
        if any(is_same(value, each) or is_same(short, each) for each in wanted)
    ]


def _parameter_values(key: str, values: list[Any], experiment: Experiment, place: str) -> list[Any]:
    """A parameter's values in `only`.

    As in a grid, `ranks: [2, 3]` is one value. If no cell has that, it stands for [2] and [3].
    """
    reader = ParameterReader(get_problem(experiment.problem))
    singly = [reader.value(key, value, place) for value in values]
    together = [reader.value(key, value, place) for value in reader.axis(key, values)]
    in_cells = _values_of(key, experiment)
    if together == singly or together[0] not in in_cells:
        return singly
    if any(value in in_cells for value in singly):
        advice = f"write {together} for one value, or {singly} for several"
        raise ConfigError(
            f"{place}.{key}", f"{together[0]} could mean one value or several: {advice}"
        )
    return together


def _check_axes(
    options: dict[str, Any], experiment: Experiment, keys: list[str], numbers: list[str], place: str
) -> list[str]:
    """Check what the axes show, and return those names that must be a method's own scores.

    `keys` are the parameters and swept options, and `numbers` the numeric ones among them.
    """
    kind, known = KINDS[options["kind"]], quantities(experiment)
    reals = [name for name in known if known[name] is float]
    names: dict[Shown, list[str]] = {
        "parameter": keys,
        "score": list(known),
        "score of a trial": [name for name in known if name not in ("successes", "answered")],
        "numeric score": [name for name in known if known[name] is not bool],
        "score of an iterate": [name for name in reals if name != "seconds"],
        "clock": ["seconds", "iteration"],
    }
    if options["kind"] == "scatter" and "x" not in options:
        raise ConfigError(place, "a scatter plot needs two scores, as the keys x and y")
    axes: dict[str, Shown] = {"x": kind.x, "y": kind.y, "value": "score", "over": "score"}
    own, medians = [], [f"{score}_median" for score in names["numeric score"]]
    for key, shown in axes.items():
        allowed = [*numbers, *reals] if key == "over" else names[shown]
        if key in options and options[key] not in allowed:
            name = options[key]
            if key != "over" and shown == "score" and name in medians:
                own.append(name)  # an older summary may lack it
                continue
            # An iterate has the problem's scores alone, and none that a method reports.
            if shown in ("parameter", "clock", "score of an iterate") or name in known:
                raise ConfigError(f"{place}.{key}", unknown("name", name, allowed))
            require_score(name, allowed, experiment, f"{place}.{key}")
            own.append(name)
    divided = options.get("value" if options["kind"] == "heatmap" else "y")
    if "over" in options and known.get(divided or "error") is bool:
        raise ConfigError(
            f"{place}.over",
            f"{divided} is a share of the trials, and cannot be divided by another quantity: "
            "remove `over`",
        )
    return own


def _check_appearance(
    options: dict[str, Any], experiment: Experiment, numbers: list[str], place: str
) -> None:
    """Check a figure's scales, limits, line styles and labels."""
    kind, looks = options["kind"], options["methods"]
    for key in options.keys() & {"xscale", "xlim", "yscale", "ylim"}:
        axis = key[0]
        is_categorical = (
            axis == "x" and kind == "lines" and options.get("x") not in (None, *numbers)
        )
        if kind == "heatmap" or is_categorical:
            raise ConfigError(
                f"{place}.{key}",
                "this axis shows categories, so it has no scale or limits: use `only` to choose "
                "its values",
            )
        if options.get(f"{axis}scale") == "log" and min(options.get(f"{axis}lim", [1])) <= 0:
            raise ConfigError(f"{place}.{axis}lim", "a log scale needs limits above 0")
    if "clim" in options and options["clim"][0] >= options["clim"][1]:
        raise ConfigError(f"{place}.clim", "write the lower limit first, and then a higher one")
    for name in looks.keys() - {*experiment.method_names, *get_problem(experiment.problem).methods}:
        raise ConfigError(f"{place}.methods", unknown("method", name, experiment.method_names))
    check_looks(looks, f"{place}.methods")
    if options["math"]:
        texts = [options.get(key, "") for key in ("title", "xlabel", "ylabel", "clabel")]
        texts += [look.get("label", "") for look in looks.values()]
        check_maths(texts, place)


def _values_of(key: str, experiment: Experiment) -> list[Any]:
    """The distinct values that a parameter or a swept option takes."""
    if key in experiment.option_names:
        values = [method.options[key] for method in experiment.methods if key in method.swept]
    else:
        values = [cell.completed().get(key) for cell in experiment.cells]
    return list({repr(value): value for value in values}.values())


def _inferred_schema(name: str, experiment: Experiment) -> dict[str, Any]:
    """A JSON schema for a swept option or a parameter of `draw`, from the values that it takes."""
    kinds = {type(value) for value in _values_of(name, experiment) if value is not None}
    if kinds <= {int, float}:
        return {"type": "number"}
    return {"type": "boolean"} if kinds == {bool} else {}
