"""What a header says, in several languages. The words themselves are in vocabulary.toml."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

BRACKETED = re.compile(r"[(\[{（][^()\[\]{}]*[)\]}）]")
CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})")
IDEOGRAPHS = re.compile("[\u3400-\u9fff]{2}")
# What a count is taken on, as in "lacewings per plant", "fleas/rabbit" or "mites plant-1".
SAMPLING_UNIT = re.compile(
    r"(?:(?<![^\W_])(?:per|on|por|par|pro|sur)[\s_.-]|/)[^()\[\]]*"
    r"|(?<=[\s_(\[])[^\W\d_]+\^?[-−⁻][1¹]",
    re.IGNORECASE,
)
SHORTEST_MONTH = 3


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text without case, accents or spare spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


@lru_cache(maxsize=4096)
def bare(header: str) -> str:
    """A header folded and without its units: "Hare (pelts)" gives "hare"."""
    return fold(BRACKETED.sub(" ", header)) or fold(header)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+(?:0\b)?", fold(CAMEL_CASE.sub(" ", text))))


@lru_cache(maxsize=4096)
def meanings(header: str) -> frozenset[str]:
    """The meanings of a header's words. Those in brackets count only if the others say nothing."""
    return all_meanings(BRACKETED.sub(" ", header)) or all_meanings(header)


@lru_cache(maxsize=4096)
def all_meanings(text: str) -> frozenset[str]:
    known = _dictionary()
    found: set[str] = set()
    for word in words(text):
        singular = word.removesuffix("s") if len(word) > 3 else word
        found |= known.get(word) or known.get(singular) or set()
        if word not in known and IDEOGRAPHS.match(word):  # these scripts put no space between words
            inside = [entry for entry in known if len(entry) > 1 and entry in word]
            found |= known[max(inside, key=len)] if inside else set()
    return frozenset(found)


def is_just(header: str, meaning: str) -> bool:
    """Whether a header, units aside, is one word with this meaning."""
    return meaning in meanings(header) and len(words(bare(header))) == 1


def counted_thing(header: str) -> str:
    """A header without its sampling unit, which may itself be an organism."""
    return SAMPLING_UNIT.sub(" ", CAMEL_CASE.sub(" ", header))


def trophic_level(header: str) -> int | None:
    """The place in a food chain of the organism that a header names, if it names one."""
    levels = [int(meaning) for meaning in all_meanings(counted_thing(header)) if meaning.isdigit()]
    return levels[0] if len(levels) == 1 else None


def month_number(word: str) -> int | None:
    """The month that a folded word names or abbreviates."""
    return _months().get(word)


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _dictionary() -> dict[str, set[str]]:
    known = defaultdict(set)
    for meaning, text in (_file()["meanings"] | _file()["levels"]).items():
        for word in fold(text).split():
            known[word].add(meaning)
    return dict(known)


@cache
def _months() -> dict[str, int]:
    starts = defaultdict(set)
    for number, names in enumerate(_file()["calendar"]["months"], 1):
        for name in fold(names).split():
            for length in range(SHORTEST_MONTH, len(name) + 1):
                starts[name[:length]].add(number)
    return {start: numbers.pop() for start, numbers in starts.items() if len(numbers) == 1}
