"""The formulas of a case file, such as `100 * last(germany.C)`: arithmetic on the results of its runs."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from calib.arrays import Bools
from calib.errors import InputError
from calib.report.reproduction.results import Trace, Value
from calib.settings import suggest

Results = Mapping[str, Value | Trace]
LONGEST = 300  # characters, which also limits the nesting
NEVER = "never"
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: np.divide,
}  # fmt: skip


class FormulaError(InputError):
    """A fault of the file that only shows once a run has its results."""


def _moment(trace: Trace, found: Bools) -> Value:
    if not found.any():
        return NEVER
    x = float(trace.x[found.argmax()])
    return trace.start + timedelta(days=int(x)) if trace.start else x


def _when_below(trace: Trace, level: float) -> Value:
    return _moment(trace, (trace.y < level) & (np.arange(len(trace.y)) >= np.nanargmax(trace.y)))


def _part(trace: Trace, kept: Bools) -> Trace:
    return replace(trace, x=trace.x[kept], y=trace.y[kept])


# Each takes a curve, and the second group also a number.
OF_CURVE: dict[str, Callable[[Trace], Any]] = {
    "first": lambda trace: trace.y[0],
    "last": lambda trace: trace.y[-1],
    "max": lambda trace: np.nanmax(trace.y),
    "min": lambda trace: np.nanmin(trace.y),
    "mean": lambda trace: np.nanmean(trace.y),
    "when_max": lambda trace: _moment(trace, trace.y == np.nanmax(trace.y)),
}
OF_CURVE_AND_NUMBER: dict[str, Callable[[Trace, float], Any]] = {
    "at": lambda trace, x: np.interp(x, trace.x, trace.y, left=np.nan, right=np.nan),
    "when_above": lambda trace, level: _moment(trace, trace.y >= level),
    "when_below": _when_below,
    "head": lambda trace, span: _part(trace, trace.x < trace.x[0] + span),
    "tail": lambda trace, span: _part(trace, trace.x > trace.x[-1] - span),
}


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    tree: ast.expr

    @classmethod
    def parse(cls, text: str, runs: Collection[str]) -> "Formula":
        """Refuses all but numbers, + - * /, the functions above, and RUN.RESULT of the given runs."""
        try:
            tree = ast.parse(text.strip(), mode="eval").body if len(text) <= LONGEST else None
        except (SyntaxError, ValueError):
            tree = None
        if tree is None:
            raise InputError(f"'{text[:LONGEST]}' is not a formula, such as 100 * last(RUN.RESULT).")
        _check(tree, runs)
        if not any(isinstance(node, ast.Attribute) for node in ast.walk(tree)):
            raise InputError(f"'{text}' uses no run. Our figures are computed: name a RUN.RESULT in it.")
        return cls(text, tree)

    def value(self, results: Callable[[str], Results]) -> Value:
        if isinstance(value := self._evaluate(self.tree, results), Trace):
            raise self._fault("is a curve, where one value is needed. Put it in last(...) or max(...)")
        if isinstance(value, float) and not math.isfinite(value):
            raise self._fault("is not a finite number. Check its runs")
        return value

    def curve(self, results: Callable[[str], Results]) -> Trace:
        if not isinstance(value := self._evaluate(self.tree, results), Trace):
            raise self._fault("is one value, where a chart needs a curve")
        if not np.isfinite(value.y).any():
            raise self._fault("is a curve with no values")
        return value

    def _fault(self, fault: str) -> FormulaError:
        return FormulaError(f"'{self.text}' {fault.rstrip('.?')}{'?' if fault.endswith('?') else '.'}")

    def _evaluate(self, node: ast.expr, results: Callable[[str], Results]) -> Value | Trace:
        match node:
            case ast.Attribute(ast.Name(run), name):
                if name not in (found := results(run)):
                    raise self._fault(f"asks for {name}, which {run} does not have.{suggest(name, found)}")
                value: Any = found[name]
            case ast.Call(ast.Name(name), arguments):
                value = self._call(name, *(self._evaluate(each, results) for each in arguments))
            case ast.BinOp(left, sign, right):
                value = self._combine(sign, self._evaluate(left, results), self._evaluate(right, results))
            case ast.UnaryOp(_, operand):
                value = self._combine(ast.Sub(), 0.0, self._evaluate(operand, results))
            case _:
                value = ast.literal_eval(node)
        return float(value) if isinstance(value, int | float | np.number) else value

    def _call(self, name: str, trace: Value | Trace, number: Value | Trace = 0.0) -> Any:
        if not isinstance(trace, Trace) or not isinstance(number, float):
            raise self._fault(f"gives {name} the wrong kind of value. It is written {_usage(name)}")
        if not np.isfinite(trace.y).any():
            raise self._fault(f"gives {name} a curve with no values")
        return OF_CURVE[name](trace) if name in OF_CURVE else OF_CURVE_AND_NUMBER[name](trace, number)

    def _combine(self, sign: ast.operator, *sides: Value | Trace) -> Any:
        if wrong := [side for side in sides if not isinstance(side, float | Trace)]:
            raise self._fault(f"does arithmetic on '{wrong[0]}', which is no number")
        traces = [side for side in sides if isinstance(side, Trace)]
        if not all(np.array_equal(trace.x, traces[0].x) for trace in traces):
            raise self._fault("combines two curves that cover different days")
        with np.errstate(all="ignore"):
            value = OPERATORS[type(sign)](*(side.y if isinstance(side, Trace) else side for side in sides))
        return replace(traces[0], y=value) if traces else value


def _usage(name: str) -> str:
    return f"{name}(CURVE)" if name in OF_CURVE else f"{name}(CURVE, NUMBER)"


def _check(node: ast.expr, runs: Collection[str]) -> None:
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(value) if type(value) in (int, float):
            pass
        case ast.Attribute(ast.Name(run)):
            if run not in runs:
                raise InputError(
                    f"No run '{run}' stands before this formula.{suggest(run, runs) * bool(runs)}"
                )
        case ast.Call(ast.Name(name), parts, []):
            if name not in (known := [*OF_CURVE, *OF_CURVE_AND_NUMBER]):
                raise InputError(f"There is no function '{name}'.{suggest(name, known)}")
            if len(parts) != 1 + (name in OF_CURVE_AND_NUMBER):
                raise InputError(f"'{ast.unparse(node)}' is not of the form {_usage(name)}.")
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            parts = [left, right]
        case ast.UnaryOp(ast.USub(), operand):
            parts = [operand]
        case _:
            raise InputError(
                f"'{ast.unparse(node)}' has no place in a formula. "
                "Use RUN.RESULT, numbers, + - * / and functions."
            )
    for part in parts:
        _check(part, runs)
