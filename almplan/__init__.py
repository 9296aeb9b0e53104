"""almplan: an asset-liability planner for bank treasuries.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from almplan.domain.errors import AlmplanError, InputError, NoPlanError, SolverError
from almplan.domain.version import VERSION as __version__

if TYPE_CHECKING:
    from almplan.api import check, compare, export, frontier, init, load, plan, risk, sweep
    from almplan.domain.executors import parallel
    from almplan.domain.scenario import Scenario
    from almplan.reports.calibration_result import Calibration
    from almplan.reports.check_result import Check
    from almplan.reports.fuzzy_result import Intervals
    from almplan.reports.plan_result import Comparison, Plan
    from almplan.reports.rates_result import Outlook
    from almplan.reports.risk_result import Risk
    from almplan.reports.sweep_result import Frontier
    from almplan.studies import calibrate, fuzzy, outlook
    from almplan.valuation.tang_xu import BreakOption
else:

    def __getattr__(name):
        # Imported on first use, so that `almplan --help` does not wait for pandas and Pyomo.
        for module in (
            ("domain.executors", "api", "studies", "valuation.tang_xu") if name in __all__ else ()
        ):
            if found := getattr(import_module(f"almplan.{module}"), name, None):
                return found
        raise AttributeError(f"module 'almplan' has no attribute {name!r}")

    def __dir__():
        return __all__


__all__ = [
    "AlmplanError",
    "BreakOption",
    "Calibration",
    "Check",
    "Comparison",
    "Frontier",
    "InputError",
    "Intervals",
    "NoPlanError",
    "Outlook",
    "Plan",
    "Risk",
    "Scenario",
    "SolverError",
    "__version__",
    "calibrate",
    "check",
    "compare",
    "export",
    "frontier",
    "fuzzy",
    "init",
    "load",
    "outlook",
    "parallel",
    "plan",
    "risk",
    "sweep",
]
