"""Expressions as graphs in which equal subexpressions are one node.

A parsed formula keeps the operations that were typed. ``algebra.lower`` turns it into the few
primitives that are differentiated, evaluated and compiled.
"""

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class Expr:
    """One operation. A ``number`` or a ``name`` has a ``leaf``; the others have ``args``."""

    __slots__ = ("__weakref__", "args", "leaf", "op")
    op: str
    args: tuple["Expr", ...]
    leaf: Any

    def __new__(cls, op: str, args: tuple["Expr", ...] = (), leaf: Any = None) -> "Expr":
        with _interning:
            node = _nodes.get((op, args, leaf))
            if node is None:
                node = _nodes[op, args, leaf] = super().__new__(cls)
                node.op, node.args, node.leaf = op, args, leaf
            return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.leaf)

    def __repr__(self) -> str:
        return f"Expr({self.op if self.args else self.leaf!r})"


_nodes: weakref.WeakValueDictionary[Any, Expr] = weakref.WeakValueDictionary()
_interning = threading.RLock()


def number(value: float) -> Expr:
    return Expr("number", leaf=float(value) + 0.0)


def symbol(name: str) -> Expr:
    return Expr("name", leaf=name)


def nodes(roots: Iterable[Expr]) -> list[Expr]:
    """Every node once, each after its arguments, left to right."""
    done: dict[Expr, None] = {}
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, ready = pending.pop()
        if ready:
            done[node] = None
        elif node not in done:
            pending.append((node, True))
            pending.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def fold(roots: Sequence[Expr], rule: Callable[..., T]) -> list[T]:
    """Apply ``rule(node, *results of its arguments)`` from the leaves up, once for each node."""
    results: dict[Expr, T] = {}
    for node in nodes(roots):
        results[node] = rule(node, *[results[arg] for arg in node.args])
    return [results[root] for root in roots]


def names(*roots: Expr) -> tuple[str, ...]:
    """The names that occur, in order of first appearance."""
    return tuple(node.leaf for node in nodes(roots) if node.op == "name")


def listing(roots: Sequence[Expr]) -> str:
    """A text that two lists of expressions share only if they are equal."""
    place = {node: i for i, node in enumerate(nodes(roots))}
    lines = [(node.op, node.leaf, [place[arg] for arg in node.args]) for node in place]
    return repr((lines, [place[root] for root in roots]))


PRIMITIVES: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "above": lambda a, b, then, otherwise: np.where(np.greater(a, b), then, otherwise),
}


def evaluate(roots: Sequence[Expr], values: Mapping[str, Any]) -> list[Any]:
    """Lowered expressions at numbers or arrays, with numpy. Hot loops use ``engine.function``."""

    def rule(node: Expr, *args: Any) -> Any:
        if node.op == "name":
            return values[node.leaf]
        return PRIMITIVES[node.op](*args) if args else node.leaf

    with np.errstate(all="ignore"):
        return fold(roots, rule)
