"""Witnesses, counterexamples and optimal runs for component architectures in FOEIL.

The names here and in `foeil_smt.testing` are the public interface. All other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from foeil_smt.api.model import Model, load, loads
    from foeil_smt.logic.semirings import Semiring
    from foeil_smt.queries.result import Result
    from foeil_smt.support.errors import (
        Disagreement,
        FoeilError,
        LimitError,
        ModelError,
        OutOfBudget,
        TraceError,
        UsageError,
    )
else:
    # Loaded on first use, so that the command is ready for Ctrl-C before anything slow happens.
    def __getattr__(name):
        if name in __all__:
            for home in ("support.errors", "logic.semirings", "api.model"):
                if hasattr(module := import_module(f"{__name__}.{home}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__():
        return __all__


__version__ = "0.1.0"

__all__ = [
    "Disagreement",
    "FoeilError",
    "LimitError",
    "Model",
    "ModelError",
    "OutOfBudget",
    "Result",
    "Semiring",
    "TraceError",
    "UsageError",
    "__version__",
    "load",
    "loads",
]
