"""Turn the text of equations into expressions. The text is parsed against a short list of forms, never run."""

import ast
import math
import re
import unicodedata
import warnings
from dataclasses import dataclass
from functools import reduce

from stimlab.equations.expression import Expr, call, constant, name, walk
from stimlab.errors import InputError, suggest

LONGEST = 4000  # characters in one expression
DEEPEST = 200  # operations inside one another

_FUNCTIONS = {
    "where": ("where", 3), "min": ("minimum", 2), "max": ("maximum", 2), "abs": ("absolute", 1),
    **{op: (op, 1) for op in ("exp", "log", "sqrt", "sin", "cos", "tanh", "exprel", "floor")},
}  # fmt: skip
_OPERATORS = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power",
    ast.And: "logical_and", ast.Or: "logical_or", ast.USub: "negative", ast.Not: "logical_not",
    ast.Lt: "less", ast.Gt: "less", ast.LtE: "less_equal", ast.GtE: "less_equal",
    ast.Eq: "equal", ast.NotEq: "not_equal",
}  # fmt: skip
_UPDATES = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}
_LOGIC = ("and", "or", "not")
RESERVED = {"t", "pi", *_LOGIC}

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^<>(),]))"
)
_STATEMENT = re.compile(rf"\s*(?:d(?P<state>{_NAME})\s*/\s*dt|(?P<name>{_NAME}))\s*(?P<op>[-+*/]?)=(?!=)(?P<body>.*)")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "≥": ">=", "≤": "<=", "µ": "μ", "²": "^2", "³": "^3"}
)


@dataclass(frozen=True)
class Statement:
    """`target = expr`, or `dtarget/dt = expr`."""

    target: str
    is_derivative: bool
    expr: Expr
    place: str


def parse_expression(text: str | float, place: str) -> Expr:
    text = unicodedata.normalize("NFC", str(text)).translate(_TYPOGRAPHY).strip()
    if len(text) > LONGEST:
        raise InputError(place, f"the expression is over {LONGEST} characters long", "Give its parts names.")
    source, leaves = _disguise(text, place)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise _unreadable(text, place) from None
    expr = _Reader(text, place, leaves).read(tree, depth=0)
    if any(node.op == "constant" and not math.isfinite(node.data) for node in walk([expr])):
        raise InputError(place, f"'{text[:80]}' holds a number that is not finite", "Check for a division by 0.")
    return expr


def parse_statements(text: str, place: str, *, updates: bool = False) -> list[Statement]:
    """Read lines of equations; with `updates`, assignments such as `w += b` instead."""
    statements = []
    for number, line in _logical_lines(unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)):
        here = f"{place}, line {number}" if "\n" in text.strip() else place
        match = _STATEMENT.fullmatch(line)
        if not match or (match["state"] if updates else match["op"]):
            forms = "x = ... or x += ..." if updates else "dx/dt = ... or name = ..."
            raise InputError(here, f"cannot read '{line.strip()[:80]}'", f"Write each line as {forms}")
        target = match["state"] or match["name"]
        expr = parse_expression(match["body"], here)
        expr = call(_UPDATES[match["op"]], name(target), expr) if match["op"] else expr
        statements.append(Statement(target, bool(match["state"]), expr, here))
    return statements


def _logical_lines(text: str) -> list[tuple[int, str]]:
    """Drop comments, join lines inside open brackets, and split at semicolons."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.partition("#")[0]
        if lines and lines[-1][1].count("(") > lines[-1][1].count(")") and not _STATEMENT.match(line):
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
        else:
            lines.extend((number, part) for part in line.split(";") if part.strip())
    return lines


def _disguise(text: str, place: str) -> tuple[str, dict[str, Expr]]:
    """Swap names and numbers for placeholders, so that Python's own words (`lambda`) are ordinary names."""
    words, leaves, position = [], {}, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            symbol = text[position:].lstrip()[0]
            advice = "Compare with ==." if symbol == "=" else "Use + - * / ^ ( ), comparisons, and, or, not."
            raise InputError(place, f"{symbol!r} cannot stand in '{text[:80]}'", advice)
        position = match.end()
        if match["symbol"] or match["name"] in _LOGIC:
            words.append(match[0].strip().replace("^", "**"))
        else:
            words.append(f"x{len(words)}")
            leaves[words[-1]] = name(match["name"]) if match["name"] else constant(float(match["number"]))
    return " ".join(words), leaves


def _unreadable(text: str, place: str) -> InputError:
    if re.search(r"\d,\d", text):
        advice = "Write decimals with a point, and check the brackets."
    elif re.search(r"(?<![\w.])[\d.]+\s*[^\W\deE]", text):
        advice = "Write every product with *, and leave units out: equations work on plain numbers."
    else:
        advice = "Check the brackets, and write every product with *."
    return InputError(place, f"cannot read the expression '{text[:80]}'", advice)


@dataclass(frozen=True)
class _Reader:
    text: str
    place: str
    leaves: dict[str, Expr]

    def read(self, node: ast.expr, depth: int) -> Expr:
        if depth > DEEPEST:
            raise InputError(self.place, f"the expression is nested over {DEEPEST} deep", "Give its parts names.")

        def read_all(nodes: list[ast.expr]) -> list[Expr]:
            return [self.read(child, depth + 1) for child in nodes]

        match node:
            case ast.Name():
                leaf = self.leaves[node.id]
                return constant(math.pi) if leaf == name("pi") else leaf
            case ast.UnaryOp(op=ast.UAdd()):
                return self.read(node.operand, depth + 1)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return call(_OPERATORS[type(node.op)], *read_all([node.operand]))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return call(_OPERATORS[type(node.op)], *read_all([node.left, node.right]))
            case ast.BoolOp():
                return reduce(lambda a, b: call(_OPERATORS[type(node.op)], a, b), read_all(node.values))
            case ast.Compare():
                sides = read_all([node.left, *node.comparators])
                return reduce(Expr.__and__, map(_compare, node.ops, sides, sides[1:]))
            case ast.Call(func=ast.Name() as function, keywords=[]) if self.leaves[function.id].op == "name":
                return self._apply(self.leaves[function.id].data, read_all(node.args))
        raise _unreadable(self.text, self.place)

    def _apply(self, function: str, args: list[Expr]) -> Expr:
        if function not in _FUNCTIONS:
            raise InputError(self.place, f"unknown function '{function}'", suggest(function, _FUNCTIONS))
        op, count = _FUNCTIONS[function]
        if len(args) != count:
            advice = "Write decimals with a point." if re.search(r"\d,\d", self.text) else "Count the commas."
            raise InputError(self.place, f"{function} takes {count} argument(s), not {len(args)}", advice)
        return call(op, *args)


def _compare(op: ast.cmpop, left: Expr, right: Expr) -> Expr:
    sides = (right, left) if isinstance(op, ast.Gt | ast.GtE) else (left, right)
    return call(_OPERATORS[type(op)], *sides)
