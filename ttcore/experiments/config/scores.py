"""The names by which a config may ask for an experiment's results."""

import difflib
import logging
from collections.abc import Collection

from ttcore.experiments.cells import PAIRED_STATISTICS, Experiment
from ttcore.experiments.config.schema import unknown
from ttcore.experiments.stated.values import ConfigError
from ttcore.experiments.user_code import is_file

LOG = logging.getLogger("ttcore.pipeline")

TYPO_SIMILARITY = 0.8
"""A name that is this similar to a known one, by difflib's ratio, may be a typo."""

_RUN_COLUMNS = ("trials", "raised", "timed_out", "crashed", "first_failure", "old_code", "method")
_STATISTICS = {
    int: ("mean", "sd", "median", "count", "with_sd"),
    float: ("mean", "sd", "median", "count", "with_sd", "gmean", "low", "high", "with_interval"),
}
"""The suffixes that a score of each type can take in a table, as in `error_median`."""


def quantities(experiment: Experiment) -> dict[str, type]:
    """The name and type of each result that a table or a figure can show.

    The scores that a user's method reports are left out: they are not known until it runs.
    """
    scores = {name: kind for name, kind in experiment.scores.items() if kind is not str}
    return {"successes": bool, "answered": bool, "error": float, "seconds": float, **scores}


def table_columns(experiment: Experiment) -> list[str]:
    """The names that a table's `columns` may list, apart from a method's own scores."""
    names = [*quantities(experiment), *_RUN_COLUMNS, "error_log10_sd"]
    names += [*experiment.parameter_names, *experiment.option_names]
    names += experiment.contest_columns
    for name, kind in quantities(experiment).items():
        if kind in _STATISTICS:
            suffixes = _STATISTICS[kind] + (PAIRED_STATISTICS if experiment.versus else ())
            names += [f"{name}_{end}" for end in suffixes]
    return names


def require_score(name: str, known: Collection[str], experiment: Experiment, place: str) -> None:
    """Raise ConfigError unless `name` is known, or may be a score from the user's code.

    The scores of a user's method are not known before it runs, so a name that looks like a typo
    gets only a warning. The table or figure that asks for it checks it once the trials have run.
    """
    if name in known:
        return
    has_own_code = is_file(experiment.problem) or any(each.call for each in experiment.methods)
    if not has_own_code or name in (*experiment.scores, *experiment.parameter_names):
        raise ConfigError(place, unknown("name", name, known))
    for similar in difflib.get_close_matches(name, known, n=1, cutoff=TYPO_SIMILARITY):
        LOG.warning(
            "At %s: %r is not a known score, so ttcore assumes that your method returns it. If "
            "it is a typo for %r, correct it in the config.",
            place,
            name,
            similar,
        )
