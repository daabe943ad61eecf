"""What an experiment is made of: cells with their seeds, and the methods that run on them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from ttcore.experiments.locations import stable_hash
from ttcore.experiments.problem import Cost, Parameters, Problem, get_problem
from ttcore.experiments.spelling import flat, is_text
from ttcore.experiments.user_code import is_file

if TYPE_CHECKING:
    from ttcore._linalg import Generator

PROCESS_MB = 500
"""The memory for Python and its libraries, in a worker and in its job's Snakemake processes."""

COLUMNS = (
    *("method", "trial", "status", "success", "error", "seconds", "solved", "message", "code"),
    *("cell", "fit", "trials", "answered", "successes", "raised", "timed_out", "crashed"),
    *("made_by", "old_code"),
)
"""The result files' own columns. No parameter or option may take one of these names."""

TUNING_COLUMNS = ("tuned", "best", "best_by", "best_score", "best_held_out")
"""The columns that summary.csv gains where a method has `best`."""

PAIRED_STATISTICS = ("ratio", "ratio_low", "ratio_high")
"""The suffixes of the columns that each ranked score gains in an experiment with `versus`."""


@dataclass(frozen=True)
class Cell:
    """One setting of a problem's parameters. Experiments that hold the same cell share its work.

    Attributes
    ----------
    problem : str
        A built-in problem's name, or the path of a user's file.
    parameters : dict
        The parameters' values, without the optional ones that have their default.
    seed : int
        The config's `seed`.
    content : str
        The hash of a data file that the parameters name, or "" if they name none.
    same_factors : list of str
        The parameters that play no part in the seeds of the planted factors.
    """

    problem: str
    parameters: Parameters
    seed: int
    content: str = ""
    same_factors: list[str] = field(default_factory=list)

    @property
    def kind(self) -> Problem:
        """The `Problem` that `problem` names."""
        return get_problem(self.problem)

    @cached_property
    def key(self) -> str:
        """The hash that names the cell's folder in the store, and seeds its trials.

        A user's problem counts by its file's name alone, so that moving the file changes no seed.
        """
        return self._hash(self.parameters)

    def _hash(self, parameters: Parameters) -> str:
        return stable_hash([self.seed, PurePath(self.problem).name, parameters, *self._further])

    @property
    def _further(self) -> list[Any]:
        """`content` and `same_factors`, for hashing. Unused, they are left out, so seeds stay."""
        if self.same_factors:
            return [self.content, self.same_factors]
        return [self.content] if self.content else []

    @property
    def functions(self) -> list[str]:
        """The user's functions that the parameters name, such as a noise model."""
        keys = [key for key, spec in self.kind.parameters.items() if spec.get("function")]
        return [self.parameters[key] for key in keys if ":" in (self.parameters.get(key) or "")]

    @cached_property
    def cost(self) -> Cost:
        return self.kind.cost(self.completed())

    @property
    def memory_mb(self) -> int:
        """The estimated memory of a process that runs one trial."""
        return PROCESS_MB + int(self.cost.memory_bytes) // 10**6

    def completed(self) -> Parameters:
        """All of the problem's parameters, with defaults filled in."""
        return self.kind.complete(self.parameters)

    def rng(self, trial: int, purpose: str) -> "Generator":
        """A generator that depends only on the cell, the trial and a `purpose` such as "noise".

        For the purpose "factors", it does not depend on the parameters in `same_factors`.
        """
        from numpy.random import default_rng

        key = self.key
        if purpose == "factors" and self.same_factors:
            key = self._hash(
                {k: v for k, v in self.parameters.items() if k not in self.same_factors}
            )
        return default_rng(int(stable_hash([key, trial, purpose]), 16))

    def to_json(self) -> str:
        return json.dumps(
            [self.problem, self.parameters, self.seed, *self._further], sort_keys=True
        )

    def __str__(self) -> str:
        stated = (f"{k} = {flat(v)}" for k, v in self.parameters.items() if v is not None)
        return f"{self.problem} ({', '.join(stated)})"


@dataclass(frozen=True)
class Method:
    """A problem's own method or a user's function, with one set of options.

    Attributes
    ----------
    name : str
        Its name in the config, which all the points of its `grid` share.
    base, call : str or None
        The problem's method, or the user's function as `file.py:function`. One of them is set.
    given : list of str
        The cell's parameters that the method is told.
    options : dict
        Further keywords for the call, including one point of the `grid`.
    swept : list of str
        The options that come from the `grid`. Each is a column of the results.
    files : list of str
        The data that it reads: files, folders or patterns.
    warm_up : bool
        Whether an untimed call comes first.
    resources : dict of str to float
        What one trial needs: `mem_mb`, `seconds`, `threads` and `gpu`.
    best : str or None
        The score that chooses each cell's best point of the `grid`.
    """

    name: str
    base: str | None = None
    call: str | None = None
    given: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    swept: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    warm_up: bool = False
    resources: dict[str, float] = field(default_factory=dict)
    best: str | None = None

    @cached_property
    def definition(self) -> dict[str, Any]:
        """The stated fields that a trial's row depends on, beside the code.

        The name is not among them, so renaming a method reruns nothing. Nor are the time and the
        memory that it asks for.
        """
        usual = {"threads": 1, "gpu": 0}
        hardware = {k: v for k, v in self.resources.items() if k in usual and v != usual[k]}
        fields = {name: getattr(self, name) for name in ("base", "call", "given", "options")}
        fields |= {"warm_up": self.warm_up, "resources": hardware}
        return {name: value for name, value in fields.items() if value}

    @cached_property
    def key(self) -> str:
        """A hash of the definition."""
        timing = [self.definition[k] for k in ("warm_up", "resources") if k in self.definition]
        return stable_hash([self.base, self.call, self.given, self.options, *timing])[:12]

    @property
    def setting(self) -> dict[str, Any]:
        """The values of the swept options."""
        return {name: self.options[name] for name in self.swept}

    def __str__(self) -> str:
        return self.name + "".join(f" [{k} = {flat(v)}]" for k, v in self.setting.items())


@dataclass(frozen=True)
class Series:
    """One method's trials on one cell."""

    cell: Cell
    method: Method

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Series":
        return cls(Cell(**fields["cell"]), Method(**fields["method"]))

    @property
    def functions(self) -> list[str]:
        """Every function of the user's that its trials call."""
        if self.method.call:
            return [self.method.call, *self.cell.functions]
        return self.cell.functions

    @property
    def is_own(self) -> bool:
        """Whether the timed call is the user's code."""
        return bool(self.method.call) or is_file(self.cell.problem)

    @property
    def code_key(self) -> str:
        """Within one problem, series with the same key run the same code."""
        return json.dumps([self.method.key, self.method.files, self.cell.functions])

    @property
    def key(self) -> tuple[str, str, str]:
        """Series with the same key have the same trials, whichever experiments hold them."""
        return self.cell.problem, self.cell.key, self.code_key

    @property
    def identity(self) -> str:
        """The series' name in result files. Like a row of trials.csv, it names no data file."""
        return f"{self.cell.problem} {self.cell.key} {self.method.key}"

    def __str__(self) -> str:
        return f"{self.method} on {self.cell}"


@dataclass(frozen=True)
class Experiment:
    """All that an experiment's result files depend on, apart from the code.

    Attributes
    ----------
    problem : str
        A built-in problem's name, or the path of a user's file.
    methods : list of Method
        The methods, with one for each setting of the swept options.
    grid : list of dict
        Each cell's parameters.
    trials : int
        The number of trials of each method on each cell.
    seed : int
        The config's `seed`.
    solved : dict
        The bounds on the scores within which a trial of any method counts as solved.
    keep_fits : bool
        Whether each trial's answer is saved.
    contents : list of str
        Each cell's `content`, or an empty list if the problem has none.
    versus : str or None
        The method that the others are compared with, trial by trial.
    higher_is_better : list of str
        The scores that the config ranks with the highest value first.
    same_factors : list of str
        Cells that differ only in these parameters share each trial's planted factors.
    """

    problem: str
    methods: list[Method]
    grid: list[Parameters]
    trials: int
    seed: int
    solved: dict[str, Any] = field(default_factory=dict)
    keep_fits: bool = False
    contents: list[str] = field(default_factory=list)
    versus: str | None = None
    higher_is_better: list[str] = field(default_factory=list)
    same_factors: list[str] = field(default_factory=list)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Experiment":
        fields = fields | {"methods": [Method(**each) for each in fields["methods"]]}
        return cls(**fields)

    @cached_property
    def cells(self) -> list[Cell]:
        pairs = zip(self.grid, self.contents or [""] * len(self.grid), strict=True)
        return [
            Cell(self.problem, p, self.seed, content, self.same_factors) for p, content in pairs
        ]

    @property
    def parameter_names(self) -> list[str]:
        """The parameters that some cell states: the problem's in its order, and then others."""
        stated = dict.fromkeys(key for parameters in self.grid for key in parameters)
        return [key for key in get_problem(self.problem).complete(stated) if key in stated]

    @property
    def option_names(self) -> list[str]:
        """The options that some method sweeps."""
        return list(dict.fromkeys(name for method in self.methods for name in method.swept))

    @property
    def text_columns(self) -> list[str]:
        """The parameters and swept options that take some text, even text such as "1.10"."""
        stated = [*self.grid, *(method.setting for method in self.methods)]
        return sorted({key for each in stated for key, value in each.items() if is_text(value)})

    @property
    def scores(self) -> dict[str, type]:
        """The type of each of the problem's scores, and of `solved` if there is a criterion."""
        scores = dict(get_problem(self.problem).scores)
        if self.solved:
            scores["solved"] = bool
        return scores

    @property
    def method_names(self) -> list[str]:
        return list(dict.fromkeys(method.name for method in self.methods))

    @property
    def is_tuned(self) -> bool:
        """Whether some method chooses among its swept options with `best`."""
        return any(method.best for method in self.methods)

    @property
    def contest_columns(self) -> list[str]:
        """The columns that `best` and `versus` add to summary.csv, apart from the ratios."""
        columns = list(TUNING_COLUMNS) if self.is_tuned else []
        if self.versus:
            columns.append("pairs")
        return columns

    @property
    def size(self) -> int:
        """The number of rows in trials.csv."""
        return len(self.grid) * len(self.methods) * self.trials

    def series(self) -> Iterator[Series]:
        """Every pair of a cell and a method, in the order of the table's rows."""
        return (Series(cell, method) for cell in self.cells for method in self.methods)
