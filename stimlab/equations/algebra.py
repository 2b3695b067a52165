"""Questions about the form of an expression: its factors, and whether it is linear."""

from collections.abc import Callable, Collection

from stimlab.equations.expression import ONE, ZERO, Expr, call, constant, maximum, minimum, walk, where


def factors(expr: Expr, may_split: Callable[[Expr], bool] = lambda node: True) -> list[tuple[Expr, int]]:
    """The expression as a product of (factor, +1 or -1)."""
    found, stack = list[tuple[Expr, int]](), [(expr, 1)]
    while stack:
        node, power = stack.pop()
        splits = node.op in ("multiply", "divide", "negative") and (node == expr or may_split(node))
        if not splits or len(found) > 64:  # Nested squares would unfold without end.
            found.append((node, power))
        elif node.op == "negative":
            stack += [(node.args[0], power), (constant(-1), 1)]
        else:
            stack += [(node.args[1], power if node.op == "multiply" else -power), (node.args[0], power)]
    return found


def multiply_out(parts: Collection[tuple[Expr, int]]) -> Expr:
    result = ONE
    for factor, power in sorted(parts, key=lambda part: -part[1]):
        result = result * factor if power > 0 else result / factor
    return result


def affine(expr: Expr) -> tuple[Expr, float, float]:
    """(x, a, b) such that the expression is a*x + b, with a and b written as plain numbers."""
    slope, offset = 1.0, 0.0
    while True:
        numbers = [arg.data for arg in expr.args if arg.op == "constant"]
        if expr.op == "negative":
            slope = -slope
        elif len(numbers) != 1:
            return expr, slope, offset
        elif expr.op == "multiply":
            slope *= numbers[0]
        elif expr.op == "divide" and expr.args[1].op == "constant" and numbers[0] != 0:
            slope /= numbers[0]
        elif expr.op == "add":
            offset += slope * numbers[0]
        elif expr.op == "subtract" and expr.args[1].op == "constant":
            offset -= slope * numbers[0]
        elif expr.op == "subtract":
            offset, slope = offset + slope * numbers[0], -slope
        else:
            return expr, slope, offset
        expr = next(arg for arg in expr.args if arg.op != "constant")


def is_linear(expr: Expr, variables: Collection[Expr]) -> bool:
    """Whether the expression is a sum of the variables, each times something free of them."""
    degree: dict[Expr, int] = {}  # 2 stands for anything that is neither free nor linear.
    for node in walk([expr]):
        inner = [degree[arg] for arg in node.args]
        if not any(inner):
            degree[node] = int(node in variables)
        elif node.op in ("add", "subtract", "negative"):
            degree[node] = 1 if set(inner) == {1} else 2
        elif node.op == "multiply" or (node.op == "divide" and inner[1] == 0):
            degree[node] = min(sum(inner), 2)
        else:
            degree[node] = 2
    return degree[expr] == 1


def linear_coefficient(expr: Expr, variable: Expr) -> Expr:
    """B in `A + B * variable`. Where the variable enters in any other way, it counts as a constant."""
    coefficient: dict[Expr, Expr] = {}
    for node in walk([expr]):
        inner = [coefficient[arg] for arg in node.args]
        present = [part != ZERO for part in inner]
        result = ONE if node == variable else ZERO
        if node.op == "add":
            result = inner[0] + inner[1]
        elif node.op == "subtract":
            result = inner[0] - inner[1]
        elif node.op == "negative" and present[0]:
            result = -inner[0]
        elif node.op == "multiply" and any(present):
            # In m(v) * (E - v) both sides hold v, and only the last is the driving force.
            result = node.args[0] * inner[1] if present[1] else inner[0] * node.args[1]
        elif node.op == "divide" and present[0] and variable not in walk([node.args[1]]):
            result = inner[0] / node.args[1]
        elif node.op == "where" and any(present[1:]):
            result = where(node.args[0], inner[1], inner[2])
        coefficient[node] = result
    return coefficient[expr]


def derivative(expr: Expr, variable: Expr) -> Expr:
    """The derivative of what waveforms are made of: sums, products, sin, exp, min and max."""
    slope: dict[Expr, Expr] = {}
    for node in walk([expr]):
        x, dx = node.args, [slope[arg] for arg in node.args]
        if all(part == ZERO for part in dx):
            slope[node] = ONE if node == variable else ZERO
        elif node.op in ("add", "subtract", "negative"):
            slope[node] = call(node.op, *dx)
        elif node.op == "multiply":
            slope[node] = sum((dx[n] * x[1 - n] for n in (0, 1) if dx[n] != ZERO), ZERO)
        elif node.op == "divide" and dx[1] == ZERO:
            slope[node] = dx[0] / x[1]
        elif node.op in ("sin", "exp"):
            slope[node] = dx[0] * (call("cos", x[0]) if node.op == "sin" else node)
        elif node.op in ("minimum", "maximum"):
            slope[node] = where(x[0] < x[1] if node.op == "minimum" else x[0] >= x[1], *dx)
        else:
            raise TypeError(f"no rule for the derivative of {node.op}")
    return slope[expr]


def margin(condition: Expr) -> Expr:
    """A number that rises through zero as the condition turns true."""
    args = condition.args
    match condition.op:
        case "less" | "less_equal":
            return args[1] - args[0]
        case "logical_and":
            return minimum(margin(args[0]), margin(args[1]))
        case "logical_or":
            return maximum(margin(args[0]), margin(args[1]))
        case "logical_not":
            return -margin(args[0])
        case "equal":
            return -call("absolute", args[0] - args[1])
    return where(condition, 1, -1)
