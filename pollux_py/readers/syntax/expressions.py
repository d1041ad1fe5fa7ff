"""Arithmetic on named values. The text is parsed and walked, never executed."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from itertools import accumulate

from pollux_py.errors import InputError
from pollux_py.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from pollux_py.readers.syntax.spelling import suggest

CONSTANTS = {"pi": math.pi}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "radians": math.radians,
    "degrees": math.degrees,
}
OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
# A "#" would start a comment, and hide the rest.
_AS_PYTHON = str.maketrans({"^": "**", "#": "?", "\u2212": "-", "×": "*"})
_GRAMMAR = "use numbers, parameters, + - * / ^, brackets and functions such as sqrt"


def names_in(text: str) -> set[str]:
    return {node.id for node in ast.walk(_parse(text)) if isinstance(node, ast.Name)}


def evaluate(text: str, values: Mapping[str, float]) -> float:
    """The finite value of the expression; raises InputError if it has none."""
    try:
        result = _evaluate_node(_parse(text), values)
    except InputError:
        raise
    except ZeroDivisionError:
        raise InputError("it divides by zero") from None
    except TypeError:
        raise InputError("a function has the wrong number of arguments") from None
    except (OverflowError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError("it has no finite value")
    return result


def check_length(text: str) -> None:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"it is over {MAX_EXPRESSION_LENGTH} characters long; split it into parameters"
        )


def _parse(text: str) -> ast.expr:
    check_length(text)
    depths = accumulate((sign in "([{") - (sign in ")]}") for sign in text)
    if max(depths, default=0) > MAX_EXPRESSION_DEPTH:
        raise InputError(
            f"its brackets are over {MAX_EXPRESSION_DEPTH} deep; split it into parameters"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            source = " ".join(text.split()).translate(_AS_PYTHON)
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(f"it is not a number or an expression; {_GRAMMAR}") from None


def _evaluate_node(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.Name(id=name) if name in CONSTANTS:
            return CONSTANTS[name]
        case ast.Name(id=name):
            raise InputError(f'"{name}" is not a parameter; {suggest(name, values)}')
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_evaluate_node(left, values), _evaluate_node(right, values))
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_evaluate_node(operand, values))
        case ast.Call(ast.Name(id=name), arguments, []):
            if name not in FUNCTIONS:
                raise InputError(f'"{name}" is not a function; {suggest(name, FUNCTIONS)}')
            return FUNCTIONS[name](*(_evaluate_node(argument, values) for argument in arguments))
        case ast.Tuple():
            raise InputError("it has a comma; write decimals with a point")
    raise InputError(f"it is not plain arithmetic; {_GRAMMAR}")
