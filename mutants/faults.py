"""Small changes to a module's functions, and their planting in the running process."""

import ast
import gc
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType

_OTHER_OPERATOR = {
    ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.Is: ast.IsNot, ast.IsNot: ast.Is,
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.BitOr: ast.BitAnd, ast.BitAnd: ast.BitOr,
}  # fmt: skip
_OTHER_NAME = {"min": "max", "max": "min", "any": "all", "all": "any"}
# These statements only measure the work.
_BOOKKEEPING = (".tick(", ".took_effect(", ".counts[")


@dataclass(frozen=True)
class Fault:
    """A mutant: the source of one module, with one small change."""

    name: str
    """It has no line number, so that it survives edits elsewhere in the file."""
    path: Path
    lines: range
    """A case that runs none of these cannot tell."""
    source: str

    def plant(self) -> None:
        """Put the fault into this process: each function of the module gets its new code."""
        module = compile(self.source, str(self.path), "exec")
        codes = {(code.co_qualname, code.co_firstlineno): code for code in _codes_in(module)}
        for function in gc.get_objects():
            if type(function) is FunctionType and function.__code__.co_filename == str(self.path):
                old = function.__code__
                function.__code__ = codes.get((old.co_qualname, old.co_firstlineno), old)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes_in(constant)


def written(name: str, path: Path, old: str, new: str) -> Fault:
    """The mutant that has `new` in place of `old`, which must occur once."""
    source = path.read_text(encoding="utf-8")
    if source.count(old) != 1:
        raise ValueError(f"{path.name} has {old!r} {source.count(old)} times, and not once")
    if new.count("\n") > old.count("\n"):
        raise ValueError(f"the fault '{name}' must not add lines")
    first = source[: source.index(old)].count("\n") + 1
    new += "\n" * (old.count("\n") - new.count("\n"))
    return Fault(name, path, range(first, first + old.count("\n") + 1), source.replace(old, new))


def generated(path: Path, scopes: list[str]) -> list[Fault]:
    """The mutants of the functions that `scopes` names, by their own names or their classes'."""
    source = path.read_text(encoding="utf-8")
    faults, seen, unused = [], Counter(), set(scopes)
    for qualified, function in _functions(ast.parse(source)):
        chosen = {qualified, qualified.partition(".")[0]} & set(scopes)
        unused -= chosen
        for statement in function.body if chosen else ():
            for node, text in _changes(statement):
                name = f"{qualified}: {ast.unparse(node)} => {text}"
                seen[name] += 1
                name += f" ({seen[name]})" * (seen[name] > 1)
                lines = range(node.lineno, node.end_lineno + 1)
                faults.append(Fault(name, path, lines, _spliced(source, node, text)))
    if unused:
        raise ValueError(f"{path.name} has no function or class {min(unused)}")
    return faults


def _functions(module: ast.Module) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in module.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.ClassDef):
            methods = [method for method in node.body if isinstance(method, ast.FunctionDef)]
            yield from ((f"{node.name}.{method.name}", method) for method in methods)


def _changes(node: ast.AST) -> Iterator[tuple[ast.AST, str]]:
    """Nodes, each with a text to put in its place."""
    is_simple = isinstance(node, ast.Expr | ast.AugAssign | ast.Assert)
    if isinstance(node, ast.JoinedStr | ast.Raise) or (is_simple and _is_bookkeeping(node)):
        return
    for changed in _variants(node):
        yield node, ast.unparse(changed)
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                yield from _changes(child)


def _is_bookkeeping(statement: ast.AST) -> bool:
    return any(mark in ast.unparse(statement) for mark in _BOOKKEEPING)


def _variants(node: ast.AST) -> list[ast.AST]:
    match node:
        case ast.Compare(ops=operators):
            return [
                ast.Compare(node.left, [*operators[:i], other(), *operators[i + 1 :]], rest)
                for i, operator in enumerate(operators)
                for rest in [node.comparators]
                if (other := _OTHER_OPERATOR.get(type(operator)))
            ]
        case ast.BinOp(op=operator) if type(operator) in _OTHER_OPERATOR:
            by_one = isinstance(node.right, ast.Constant) and node.right.value == 1
            other = _OTHER_OPERATOR[type(operator)]
            return [node.left if by_one else ast.BinOp(node.left, other(), node.right)]
        case ast.BoolOp(values=values):
            rests = [values[:i] + values[i + 1 :] for i in range(len(values))]
            return [ast.BoolOp(node.op, rest) if rest[1:] else rest[0] for rest in rests]
        case ast.UnaryOp(op=ast.Not() | ast.USub()) if not isinstance(node.operand, ast.Constant):
            return [node.operand]
        case ast.Call(func=ast.Name(id=name)) if name in _OTHER_NAME:
            return [ast.Call(ast.Name(_OTHER_NAME[name]), node.args, node.keywords)]
        case ast.Expr(value=ast.Call()) | ast.AugAssign() | ast.Continue() | ast.Break():
            return [ast.Pass()]
    return []


def _spliced(source: str, node: ast.AST, text: str) -> str:
    """The source with `text` in place of `node`, and every other line where it was.

    The columns of `ast` count bytes.
    """
    lines = source.encode().splitlines(keepends=True)
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    padding = "\n" * (node.end_lineno - node.lineno)
    text = f"({text}{padding})" if isinstance(node, ast.expr) else text + padding
    return before.decode() + text + after.decode()
