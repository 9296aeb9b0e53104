"""almplan: an asset-liability planner for bank treasuries.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from almplan.domain.errors import AlmplanError, InputError, NoPlanError, SolverError
from almplan.domain.version import VERSION as __version__

if TYPE_CHECKING:
    from almplan.api import check, compare, export, frontier, init, load, plan, risk, sweep
    from almplan.domain.scenario import Scenario
    from almplan.reports.check_result import Check
    from almplan.reports.plan_result import Comparison, Plan
    from almplan.reports.risk_result import Risk
    from almplan.reports.sweep_result import Frontier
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
    "Check",
    "Comparison",
    "Frontier",
    "InputError",
    "NoPlanError",
    "Plan",
    "Risk",
    "Scenario",
    "SolverError",
    "__version__",
    "check",
    "compare",
    "export",
    "frontier",
    "init",
    "load",
    "plan",
    "risk",
    "sweep",
]
