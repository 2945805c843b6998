"""The running account of how a file was read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from odefit.base.errors import Notice
from odefit.base.result import listed

# A message lists this many names or lines, and counts the rest.
MOST_NAMES = 20
MOST_LINES = 6
LONGEST_QUOTE = 80


@dataclass
class Account:
    """Notes say what was done. Warnings say what was assumed, and how to change it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))

    def skipped(self, what: str, lines: Sequence[int]) -> None:
        if len(lines):
            self.note(f"Skipped {counted(len(lines), what)} ({on_lines(lines)}).")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    return f'"{text}"' if len(text) <= LONGEST_QUOTE else f'"{text[:LONGEST_QUOTE]}…"'


def quoted(names: Iterable[str], joint: str = "and") -> str:
    return _some([quote(name) for name in names], MOST_NAMES, joint)


def on_lines(lines: Sequence[int]) -> str:
    return f"line{'' if len(lines) == 1 else 's'} {_some(list(map(str, lines)), MOST_LINES, 'and')}"


def _some(items: list[str], most: int, joint: str) -> str:
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return listed(items, joint)
