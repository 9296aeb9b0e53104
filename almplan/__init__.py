"""almplan: an asset-liability planner for bank treasuries.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from almplan.domain.errors import AlmplanError, InputError, NoPlanError, SolverError
from almplan.domain.version import VERSION as __version__

if TYPE_CHECKING:
    from almplan.api import compare, init, load, plan, risk
    from almplan.domain.scenario import Scenario
    from almplan.reports.results import Comparison, Plan, Risk
else:

    def __getattr__(name):
        # Imported on first use, so that `almplan --help` does not wait for pandas and Pyomo.
        if name not in __all__:
            raise AttributeError(f"module 'almplan' has no attribute {name!r}")
        return getattr(import_module("almplan.api"), name)

    def __dir__():
        return __all__


__all__ = [
    "AlmplanError",
    "Comparison",
    "InputError",
    "NoPlanError",
    "Plan",
    "Risk",
    "Scenario",
    "SolverError",
    "__version__",
    "compare",
    "init",
    "load",
    "plan",
    "risk",
]
