"""Catch and strike limits for whale hunts, and simulation trials of the rules behind them.

The names in `__all__` are the public API. Every module whose name starts with an underscore is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from whalemse._errors import DataWarning, InputError, ProcedureError
from whalemse._version import __version__

if _TYPE_CHECKING:
    from whalemse._api.allocate import Allocation, allocate, allocate_diminishing
    from whalemse._api.assess import Assessment, assess
    from whalemse._api.check import Check, check
    from whalemse._api.condition import Conditioning, condition
    from whalemse._api.harvest_table import TableEvaluation, evaluate_harvest_table, search_harvest_table
    from whalemse._api.limit import limit
    from whalemse._api.listings import list_procedures, list_statistics, list_suites, list_trials, show_trial
    from whalemse._api.new import new_stock
    from whalemse._api.optimise import optimise
    from whalemse._api.rerun import Rerun, rerun
    from whalemse._api.results import Results, open_results
    from whalemse._api.run import run
    from whalemse._api.select import Selection, select
    from whalemse._api.strike_risk import StrikeRisk, strike_risk
    from whalemse._api.tune import Tuned, tune
    from whalemse._design.optimum import Optimum
    from whalemse._files.options import TableOptions
    from whalemse._observations import Observations
    from whalemse._procedures.protocol import Advice
    from whalemse._results.failure import open_observations
    from whalemse._user_rules.batched import batched

# Each is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "_api.assess": ["Assessment", "assess"],
    "_api.check": ["Check", "check"],
    "_api.condition": ["Conditioning", "condition"],
    "_api.limit": ["limit"],
    "_api.listings": ["list_procedures", "list_statistics", "list_suites", "list_trials", "show_trial"],
    "_api.optimise": ["optimise"],
    "_design.optimum": ["Optimum"],
    "_api.rerun": ["Rerun", "rerun"],
    "_api.results": ["Results", "open_results"],
    "_api.run": ["run"],
    "_api.select": ["Selection", "select"],
    "_api.strike_risk": ["StrikeRisk", "strike_risk"],
    "_api.tune": ["Tuned", "tune"],
    "_api.harvest_table": ["TableEvaluation", "evaluate_harvest_table", "search_harvest_table"],
    "_api.allocate": ["Allocation", "allocate", "allocate_diminishing"],
    "_api.new": ["new_stock"],
    "_files.options": ["TableOptions"],
    "_observations": ["Observations"],
    "_procedures.protocol": ["Advice"],
    "_results.failure": ["open_observations"],
    "_user_rules.batched": ["batched"],
}

__all__ = [
    "Advice",
    "Allocation",
    "Assessment",
    "Check",
    "Conditioning",
    "DataWarning",
    "InputError",
    "Observations",
    "Optimum",
    "ProcedureError",
    "Rerun",
    "Results",
    "Selection",
    "StrikeRisk",
    "TableEvaluation",
    "TableOptions",
    "Tuned",
    "__version__",
    "allocate",
    "allocate_diminishing",
    "assess",
    "batched",
    "check",
    "condition",
    "evaluate_harvest_table",
    "limit",
    "list_procedures",
    "list_statistics",
    "list_suites",
    "list_trials",
    "new_stock",
    "open_observations",
    "open_results",
    "optimise",
    "rerun",
    "run",
    "search_harvest_table",
    "select",
    "show_trial",
    "strike_risk",
    "tune",
]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"whalemse.{module}"), name)
    raise AttributeError(f"module 'whalemse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
