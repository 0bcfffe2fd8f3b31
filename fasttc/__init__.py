"""Fast robust tensor completion, and radio maps from a partial survey.

The names in `__all__` are the public interface; the modules behind them may move.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use, so that `import fasttc` costs nothing and the solver never waits for pandas.
_HOMES = {
    "complete": "solver.completion",
    "Completion": "solver.result",
    "ConvergenceWarning": "solver.result",
    "UnobservedWarning": "solver.result",
    "prox_tnn": "algebra",
    "prox_tube_norm": "algebra",
    "teye": "algebra",
    "tinv": "algebra",
    "tnn": "algebra",
    "tprod": "algebra",
    "tsvd": "algebra",
    "ttranspose": "algebra",
    "tubal_rank": "algebra",
    "load_map": "io.mapfile",
    "save_map": "io.mapfile",
    "BuildError": "radiomap.build",
    "build_map": "radiomap.build",
    "read_scans": "io.surveys",
    "read_survey": "io.surveys",
    "Scans": "radiomap.survey",
    "Survey": "radiomap.survey",
    "FloorMap": "radiomap.map",
    "Positions": "radiomap.positions",
    "RadioMap": "radiomap.map",
    "Accuracy": "radiomap.evaluate",
    "evaluate": "radiomap.evaluate",
    "Plan": "radiomap.plan",
    "plan_survey": "radiomap.plan",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from . import compat as compat
    from . import report as report
    from .algebra import prox_tnn as prox_tnn
    from .algebra import prox_tube_norm as prox_tube_norm
    from .algebra import teye as teye
    from .algebra import tinv as tinv
    from .algebra import tnn as tnn
    from .algebra import tprod as tprod
    from .algebra import tsvd as tsvd
    from .algebra import ttranspose as ttranspose
    from .algebra import tubal_rank as tubal_rank
    from .io.mapfile import load_map as load_map
    from .io.mapfile import save_map as save_map
    from .io.surveys import read_scans as read_scans
    from .io.surveys import read_survey as read_survey
    from .radiomap.build import BuildError as BuildError
    from .radiomap.build import build_map as build_map
    from .radiomap.evaluate import Accuracy as Accuracy
    from .radiomap.evaluate import evaluate as evaluate
    from .radiomap.map import FloorMap as FloorMap
    from .radiomap.map import RadioMap as RadioMap
    from .radiomap.plan import Plan as Plan
    from .radiomap.plan import plan_survey as plan_survey
    from .radiomap.positions import Positions as Positions
    from .radiomap.survey import Scans as Scans
    from .radiomap.survey import Survey as Survey
    from .solver.completion import complete as complete
    from .solver.result import Completion as Completion
    from .solver.result import ConvergenceWarning as ConvergenceWarning
    from .solver.result import UnobservedWarning as UnobservedWarning
else:

    def __getattr__(name: str) -> Any:
        if name in ("compat", "report"):
            return import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'fasttc' has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
