"""What a reader is told, and what it returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Reading:
    """The flags of `ttcore decompose` that concern the file. None leaves a matter to the reader."""

    model: str | None = None
    key: str | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    totals: bool | None = None
    lines: str | None = None
    columns: str | None = None
    count: str | None = None
    tied: bool | None = None


@dataclass(frozen=True)
class Found:
    """An array or a list of cores, what was left out to get it, and any categories' names."""

    value: Any
    skipped: list[str] = field(default_factory=list)
    key: str | None = None
    categories: list[tuple[str, list[str]]] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.value, list):
            return tuple(core.shape[1] for core in self.value)
        return tuple(self.value.shape)
