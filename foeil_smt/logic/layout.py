"""A component type at given counts and constants: its ports, spelled out, and its variables."""

from __future__ import annotations

from foeil_smt.syntax import tree


class TypeLayout:
    def __init__(self, component: tree.Component, count: int, first_port: int) -> None:
        self.component = component
        self.name = component.name
        self.count = count
        self.first_port = first_port
        self.states = component.states
        self.variables: dict[str, tuple[range, tuple[str, ...]]] = {}
        self.port_names = [port.name for port in component.ports]

    def ports_of(self, instance: int) -> range:
        first = self.first_port + (instance - 1) * len(self.port_names)
        return range(first, first + len(self.port_names))

    def declaration(self, offset: int) -> tree.PortDeclaration:
        """That of the port at this position among an instance's ports."""
        return self.component.ports[offset]
