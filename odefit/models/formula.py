"""Formulas as users type them. They are parsed here and never executed."""

import functools
import keyword
import math
import re
from collections.abc import Mapping
from typing import NoReturn

from odefit.base.errors import InputError, unknown
from odefit.models.expression import Expr, number, symbol

MAX_LENGTH = 5000
MAX_NESTING = 50

TIME = "t"
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
RESERVED = (TIME, "pi", *FUNCTIONS)

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|\S")
# What a formula pasted from a paper has in place of the keyboard's signs.
_TYPESET = str.maketrans({"−": "-", "–": "-", "·": "*", "×": "*", "²": "^2", "³": "^3"})
_SUMS, _PRODUCTS = {"+": "add", "-": "sub"}, {"*": "mul", "/": "div"}


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> Expr:
    return _Parser(text).formula()


def parse(text: str | float) -> Expr:
    """The formula's operations as typed."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"A formula is text or a number, not {text!r}. Put it in quotes.")
    text = str(text)
    if len(text) > MAX_LENGTH:
        raise InputError(
            f'The formula "{text[:40]}…" has {len(text):,} characters; the limit is '
            f"{MAX_LENGTH:,}. Shorten it."
        )
    return _parse(text)


def substitute(text: str, replace: Mapping[str, str]) -> str:
    """The formula in keyboard signs, with whole names replaced by other text."""
    return _TOKEN.sub(lambda token: replace.get(token[0], token[0]), text.translate(_TYPESET))


def as_factor(text: str) -> str:
    """The formula, in parentheses if it needs them to be multiplied."""
    return f"({text})" if parse(text).op in ("add", "sub", "neg") else text


def check_name(name: object, what: str) -> str:
    """The name itself, once it is found fit for a state or a parameter."""
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(
            f'"{name}" cannot name a {what}. Use letters, digits and _, starting with a letter.'
        )
    if name in RESERVED or keyword.iskeyword(name):
        raise InputError(f'"{name}" is a reserved word and cannot name a {what}. Try "{name}_".')
    return name


def split_list(text: str) -> list[str]:
    """The items of a comma-separated list. A comma inside parentheses does not split."""
    items, depth, start = [], 0, 0
    for i, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            items.append(text[start:i])
            start = i + 1
    return [item.strip() for item in (*items, text[start:]) if item.strip()]


class _Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = ["", *reversed(_TOKEN.findall(text.translate(_TYPESET)))]
        self.nesting = 0

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f'Cannot read the formula "{self.text}": {problem}')

    def take(self, *options: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in options else ""

    def formula(self) -> Expr:
        tree = self.sum()
        if self.tokens[-1]:
            self.stray()
        return tree

    def stray(self) -> NoReturn:
        token = self.tokens[-1]
        if not token:
            self.fail('a "(" is never closed. Add the ")".')
        if token == ")":
            self.fail('a ")" has no "(" before it. Remove it or add its partner.')
        if token == "(" or re.fullmatch(f"{_NAME}|{_NUMBER}", token):
            self.fail(f'an operator is missing before "{token}". Write * to multiply.')
        self.fail(f'"{token}" is not allowed there. Use + - * / ^, with a point for decimals.')

    def sum(self) -> Expr:
        tree = self.product()
        while sign := self.take(*_SUMS):
            tree = Expr(_SUMS[sign], (tree, self.product()))
        return tree

    def product(self) -> Expr:
        tree = self.signed()
        while sign := self.take(*_PRODUCTS):
            tree = Expr(_PRODUCTS[sign], (tree, self.signed()))
        return tree

    def signed(self) -> Expr:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            self.fail(f"it is nested more than {MAX_NESTING} levels deep. Simplify it.")
        if sign := self.take(*_SUMS):
            tree = Expr("neg", (self.signed(),)) if sign == "-" else self.signed()
        else:
            tree = self.atom()
            if self.take("^", "**"):
                tree = Expr("pow", (tree, self.signed()))
        self.nesting -= 1
        return tree

    def atom(self) -> Expr:
        token = self.tokens[-1]
        if not token:
            self.fail("it ends where a number or a name should follow. Complete it.")
        self.tokens.pop()
        if token == "(":
            return self.closed(self.sum())
        if re.fullmatch(_NUMBER, token):
            if math.isinf(float(token)):
                self.fail(f'"{token}" is too large. Numbers must be below 1e308.')
            return number(float(token))
        if not token.isidentifier():
            self.fail(f'"{token}" stands where a number or a name should. Remove or complete it.')
        if self.take("("):
            return self.call(token)
        if token in FUNCTIONS:
            self.fail(f'"{token}" is a function. Write {token}(…).')
        if keyword.iskeyword(token):
            self.fail(f'"{token}" is a reserved word. Call it "{token}_" or something else.')
        return number(math.pi) if token == "pi" else symbol(token)

    def closed(self, tree: Expr) -> Expr:
        if not self.take(")"):
            self.stray()
        return tree

    def call(self, name: str) -> Expr:
        if name not in FUNCTIONS:
            self.fail(f"{unknown('function', name, FUNCTIONS)} To multiply, write {name}*(…).")
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        if name in ("min", "max"):
            if len(args) < 2:
                self.fail(f"{name} needs two or more arguments. Separate them with commas.")
            return self.closed(functools.reduce(lambda a, b: Expr(name, (a, b)), args))
        if len(args) > 1:
            self.fail(f"{name} takes one argument, not {len(args)}. Use a point for decimals.")
        return self.closed(Expr(name, (args[0],)))
