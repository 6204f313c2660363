"""The one walk through a pipeline, so that an estimator alone and one behind steps are alike."""

from typing import Any, TypeVar

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skfrechet._typing import Floats
from skfrechet.estimators.base import CurveStep, as_curves, firm_times
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.fitting.template import Template
from skfrechet.trajectories.container import Trajectories

Final = TypeVar("Final")


def flattened(estimator: Any) -> list[Any]:
    """Return the steps of a pipeline, nested ones too, or the estimator by itself.

    A fitted search stands for its best estimator. It forgets that when cloned, so clone its steps.
    """
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, Pipeline):
        return [step for _, part in estimator.steps for step in flattened(part)]
    return [] if estimator is None or isinstance(estimator, str) else [estimator]


def _steps_before(estimator: Any, kind: type[Final]) -> tuple[list[Any], Final]:
    """Return the steps in front of the last one, and that one, which must be of some kind."""
    *steps, last = flattened(estimator) or [estimator]
    if not isinstance(last, kind):
        raise ValueError(
            f"Give a {kind.__name__}, or a Pipeline that ends in one, and not a "
            f"{type(last).__name__}. A search will do once it has a best_estimator_: fit it, "
            "with refit on."
        )
    return steps, last


def split(estimator: Any) -> tuple[list[Any], list[Any], PowerFrechetConsensus]:
    """Return the steps that make curves, those that work on curves, and the consensus."""
    steps, consensus = _steps_before(estimator, PowerFrechetConsensus)
    first = next((i for i, step in enumerate(steps) if isinstance(step, CurveStep)), len(steps))
    return steps[:first], steps[first:], consensus


def final_step(estimator: Any, kind: type[Final], X: Any) -> tuple[Final, Any]:
    """Return the fitted last step, which must be of some kind, and X as it gets it."""
    steps, last = _steps_before(estimator, kind)
    check_is_fitted(last)
    return last, _transformed(steps, X)


def fitted_consensus(estimator: Any) -> PowerFrechetConsensus:
    """Return the consensus, which must have been fitted."""
    consensus = split(estimator)[2]
    check_is_fitted(consensus)
    return consensus


def template_of(estimator: Any) -> Template:
    """Return the fitted curve with its channels, population and time axis."""
    return fitted_consensus(estimator).result_.template


def input_curves(estimator: Any, X: Any) -> Trajectories:
    """Return the original samples of the curves that X stands for under a fitted estimator."""
    makers, steps, consensus = split(estimator)
    grid, X = fitted_consensus(estimator).result_.grid, _transformed(makers, X)
    return as_curves(X, grid, firm=firm_times([*steps, consensus][0], X)).as_sampled()


def adjusted_curves(estimator: Any, X: Any) -> Trajectories:
    """Return the curves as the steps of a fitted pipeline hand them to its consensus."""
    curves = input_curves(estimator, X)
    for step in split(estimator)[1]:
        curves = as_curves(step.transform(curves), curves.t)
    return curves


def aligned_curves(estimator: Any, X: Any) -> tuple[Trajectories, Floats | None]:
    """Return the curves after all steps, and their warps if a step has a method ``warps``."""
    warps = None
    for step in flattened(estimator):
        warps = step.warps(X) if hasattr(step, "warps") else warps
        X = step.transform(X)
    return as_curves(X), warps


def made_curves(estimator: Any, X: Any) -> Trajectories:
    """Return the curves that copies of the first steps, such as a simulator, make of X."""
    makers, steps, consensus = split(estimator)
    for step in makers:
        X = clone(step).fit_transform(X)
    return as_curves(X, [*steps, consensus][0].t, firm=True)


def refitted_through(steps: list[Any], curves: Trajectories, weights: Floats) -> Trajectories:
    """Return the curves as copies of the steps leave them, when fitted under these weights."""
    for step in steps:
        curves = as_curves(clone(step).fit_transform(curves.with_weights(weights)), curves.t)
    return curves


def _transformed(steps: list[Any], X: Any) -> Any:
    for step in steps:
        X = step.transform(X)
    return X
