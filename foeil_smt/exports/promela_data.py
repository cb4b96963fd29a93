"""A model's variables and ground expressions in Promela, whose numbers are C's 32-bit integers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from foeil_smt.logic.exprs import ONE, ZERO, Expr, Op, subexprs
from foeil_smt.logic.states import States
from foeil_smt.logic.variables import StateVariable
from foeil_smt.support.budget import Budget
from foeil_smt.support.errors import UsageError

_LARGEST_INT = 2**31 - 1
_TYPES = {"bit": (0, 1), "byte": (0, 255), "short": (-(2**15), 2**15 - 1)}
# Spin's parser runs out of stack on a longer list of initial values.
_LONGEST_ARRAY = 4096
_MOST_CASES_INLINE = 32
_LONGEST_EXPRESSION = 10**6


class PromelaData:
    """Declares an array for each variable of a component type, and prints expressions over them."""

    def __init__(self, states: States, budget: Budget) -> None:
        self._budget = budget
        self.declarations: list[str] = []
        self._cells: dict[int, tuple[str, int]] = {}
        """Where each variable is stored, and the offset that is taken from its value for that."""
        self._tables: dict[tuple[int, ...], str] = {}
        self._texts: dict[Expr, str] = {ZERO: "0", ONE: "1"}
        self._temporaries = 0
        arrays: dict[str, dict[str, list[int]]] = {}
        for number, variable in enumerate(budget.each(states.variables)):
            arrays.setdefault(variable.type, {}).setdefault(variable.name, []).append(number)
        for type_number, own in enumerate(arrays.values()):
            for position, numbers in enumerate(own.values()):
                self._declare(states, numbers, f"t{type_number}", position)

    def _declare(self, states: States, numbers: list[int], prefix: str, position: int) -> None:
        variable = states.variables[numbers[0]]
        starts = [states.value(states.initial, number) for number in numbers]
        low, high = variable.values[0], variable.values[-1]
        # A list of initial values cannot have a negative one.
        offset = low if min(starts) < 0 and len(set(starts)) > 1 else 0
        _require_int(max(abs(low), abs(high), high - offset), f"the variable {variable} can be")
        size = _type_for(low - offset, high - offset)
        prefix += "" if variable.name.isascii() else f"v{position}"
        readable = "".join(f"_{n}" for n in (variable.type, variable.name) if n and n.isascii())
        for first in range(0, len(numbers), _LONGEST_ARRAY):
            array = prefix + (f"from{first}" if first else "") + readable
            block = slice(first, first + _LONGEST_ARRAY)
            self._cells |= {n: (f"{array}[{i}]", offset) for i, n in enumerate(numbers[block])}
            values = [start - offset for start in starts[block]]
            initial = _listed(values) if values[0] >= 0 else str(values[0])
            legend = _legend(variable, offset)
            self.declarations.append(f"{size} {array}[{len(values)}] = {initial};  /* {legend} */")

    def assignments(self, updates: Sequence[tuple[int, Expr]]) -> list[str]:
        """Statements for simultaneous updates. A value that an earlier one would spoil waits."""
        early: list[str] = []
        late: list[str] = []
        assigned: set[int] = set()
        for variable, value in updates:
            (cell, offset), text = self._cells[variable], self.text(value)
            if not value.variables.isdisjoint(assigned):
                temporary = self._temporary(len(early))
                early.append(f"{temporary} = {text}")
                text = temporary
            late.append(f"{cell} = {text}" + (f" + {-offset}" if offset else ""))
            assigned.add(variable)
        return early + late

    def _temporary(self, number: int) -> str:
        if number == self._temporaries:
            self._temporaries += 1
            self.declarations.append(f"hidden int next{number};")
        return f"next{number}"

    def text(self, expr: Expr) -> str:
        """An operand, in brackets if it needs them. Refuses what could overflow."""
        for part in [] if expr in self._texts else self._budget.each(subexprs([expr])):
            if part not in self._texts:
                _require_int(_largest_on_the_way(part), "a calculation may reach")
                text = self._texts[part] = self._text(part, [self._texts[o] for o in part.operands])
                if len(text) > _LONGEST_EXPRESSION:
                    raise UsageError(
                        "cannot export to promela: an expression is past the limit of "
                        f"{_LONGEST_EXPRESSION:,} characters"
                    )
        return self._texts[expr]

    def _text(self, expr: Expr, operands: list[str]) -> str:
        match expr.op:
            case Op.CONSTANT:
                return _number(expr.number)
            case Op.VARIABLE:
                cell, offset = self._cells[expr.number]
                return f"({cell} - {-offset})" if offset else cell
            case Op.SUM:
                return _sum(expr, operands)
            case Op.PRODUCT | Op.AND | Op.OR:
                symbol = {Op.PRODUCT: " * ", Op.AND: " && ", Op.OR: " || "}[expr.op]
                return f"({symbol.join(operands)})"
            case Op.QUOTIENT | Op.REMAINDER:
                return _division(expr, *operands)
            case Op.LOOKUP:
                return self._lookup(expr.numbers, expr.operands[0], operands[0])
            case Op.IF:
                return _if(*operands)
            case Op.EQUAL:
                return f"({operands[0]} == {_number(expr.number)})"
            case Op.AT_MOST:
                return f"({operands[0]} <= {_number(expr.number)})"
            case Op.NOT:
                return f"(!{operands[0]})"

    def _lookup(self, table: tuple[int, ...], index: Expr, at: str) -> str:
        if index.op is Op.VARIABLE and index.high - index.low < _MOST_CASES_INLINE:
            cases = {i: table[i] for i in range(index.low, index.high + 1) if 0 <= i < len(table)}
            usual = Counter(cases.values()).most_common(1)[0][0]
            text = _number(usual)
            for value, entry in cases.items():
                text = text if entry == usual else _if(f"{at} == {value}", _number(entry), text)
        else:
            text = ""
            for first in range(0, len(table), _LONGEST_ARRAY):
                place = f"{at} - {first}" if first else at
                own = self._entry(table[first : first + _LONGEST_ARRAY], place)
                text = _if(f"{at} < {first}", text, own) if first else own
        if index.low < 0 or index.high >= len(table):
            return _if(f"0 <= {at} && {at} < {len(table)}", text, "0")
        return text

    def _entry(self, table: tuple[int, ...], at: str) -> str:
        offset = min(*table, 0)
        if table not in self._tables:
            _require_int(max(max(table) - offset, -offset), "a table needs")
            name = self._tables[table] = f"table{len(self._tables)}"
            entries = _listed([entry - offset for entry in table])
            self.declarations.append(f"hidden int {name}[{len(table)}] = {entries};")
        entry = f"{self._tables[table]}[{at}]"
        return f"({entry} - {-offset})" if offset else entry


def _type_for(low: int, high: int) -> str:
    return next((name for name, (a, b) in _TYPES.items() if a <= low and high <= b), "int")


def _legend(variable: StateVariable, offset: int) -> str:
    name = ".".join(filter(None, (variable.type, variable.name)))
    labels = ", ".join(f"{value} {label}" for value, label in enumerate(variable.labels))
    return name + (f": {labels}" if labels else "") + (f" + {-offset}" if offset else "")


def _listed(values: list[int]) -> str:
    return "{ " + ", ".join(map(str, values)) + " }"


def _number(number: int) -> str:
    return f"({number})" if number < 0 else str(number)


def _if(condition: str, then: str, otherwise: str) -> str:
    return f"({condition} -> {then} : {otherwise})"


def _sum(expr: Expr, operands: list[str]) -> str:
    summands = [
        (factor, text if abs(factor) == 1 else f"{abs(factor)} * {text}")
        for factor, text in zip(expr.numbers, operands, strict=True)
    ]
    summands += [(expr.number, str(abs(expr.number)))] if expr.number else []
    text = " ".join(f"{'-' if sign < 0 else '+'} {summand}" for sign, summand in summands)
    return f"({text.removeprefix('+ ')})"


def _is_natural_division(expr: Expr) -> bool:
    """Whether C, which rounds towards zero, agrees with the model, which rounds down."""
    return expr.operands[0].low >= 0 and expr.operands[1].low >= 0


def _division(expr: Expr, a: str, b: str) -> str:
    if _is_natural_division(expr):
        text = f"({a} / {b})" if expr.op is Op.QUOTIENT else f"({a} % {b})"
    else:
        remainder = f"(({a} % {b} + {b}) % {b})"
        text = f"(({a} - {remainder}) / {b})" if expr.op is Op.QUOTIENT else remainder
    divisor = expr.operands[1]
    return _if(f"{b} == 0", "0", text) if divisor.low <= 0 <= divisor.high else text


def _largest_on_the_way(expr: Expr) -> int:
    """A bound on the size of every number that arises as `expr` is computed from its operands."""
    sizes = [max(-part.low, part.high) for part in expr.operands]
    if expr.op is Op.SUM:
        return abs(expr.number) + sum(
            [abs(c) * x for c, x in zip(expr.numbers, sizes, strict=True)]
        )
    if expr.op in (Op.QUOTIENT, Op.REMAINDER) and not _is_natural_division(expr):
        return max(sizes) + sizes[1]
    return max(-expr.low, expr.high)


def _require_int(size: int, what: str) -> None:
    if size > _LARGEST_INT:
        shown = f"{size:,}" if size < 10**30 else f"a number of {size.bit_length():,} bits"
        raise UsageError(
            f"cannot export to promela exactly: {what} {shown}, and its integers have 32 bits",
            hint="narrow the variables' ranges, or use smaller constants",
        )
