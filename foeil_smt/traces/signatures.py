"""The parameters of a model's ports, and which of its parameters and variables hold instances."""

from __future__ import annotations

from typing import NamedTuple

from foeil_smt.logic.system import System
from foeil_smt.syntax import expression_tree as ex


class Parameter(NamedTuple):
    name: str
    numbers: range
    labels: tuple[str, ...]
    """The names of the first values."""
    instances_of: str | None
    """The component type whose instances are its values, if any."""


class Signatures:
    """`ports` and `variables` go by component type and name, and list only what has data."""

    def __init__(self, system: System) -> None:
        self.ports: dict[tuple[str, str], list[Parameter]] = {}
        for key, port in system.declarations.items():
            for declared, values in zip(port.parameters, system.parameters[key], strict=True):
                instances_of = _instance_type(ex.domain_of(declared))
                parameter = Parameter(declared.name, values.numbers, values.labels, instances_of)
                self.ports.setdefault(key, []).append(parameter)
        self.parameter_names = list({p.name: None for own in self.ports.values() for p in own})
        self.variables = {
            (name, variable.name): _instance_type(variable.domain)
            for name, layout in system.layouts.items()
            for variable in layout.component.variables
        }


def _instance_type(domain: ex.Domain) -> str | None:
    sort = ex.sort_of(domain)
    return sort.name if sort.kind == "instance" else None
