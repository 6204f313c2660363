"""A fit held against the right answer."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.trust.cases import draw
from skfrechet import PowerFrechetConsensus

TOLERANCES = {"peak_value_": 0.05, "lower_peak": 0.05, "sigma_": 0.1, "gamma_": 0.1, "r0_": 0.1}


def judge(key: tuple[str, int], dynamics: str = "auto") -> dict[str, Any]:
    """Fit the ensemble of a kind and a seed. A refusal counts as a warning."""
    case = draw(*key)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = PowerFrechetConsensus(dynamics=dynamics, **case.parameters).fit(case.values)
        except ValueError:
            errors, codes = dict.fromkeys(case.right, np.inf), ["refused"]
        else:
            errors = {name: _found(fit, name) / right - 1 for name, right in case.right.items()}
            codes = list(fit.checks_) or ["other"] * len(caught)
    return {
        "kind": key[0],
        "seed": key[1],
        "resolved": case.resolved,
        "right": all(abs(error) <= TOLERANCES[name] for name, error in errors.items()),
        "warned": bool(codes),
        "codes": " ".join(codes),
        **errors,
    }


def _found(fit: PowerFrechetConsensus, name: str) -> float:
    return fit.peaks_["value"].min() if name == "lower_peak" else getattr(fit, name)


def shares(verdicts: pd.DataFrame) -> pd.Series:
    """Return the number of fits, and the percentages that the benchmark is about."""
    right, warned = verdicts["right"], verdicts["warned"]
    percentages = {
        "right": right.mean(),
        "wrong, warned": (~right & warned).mean(),
        "silently wrong": (~right & ~warned).mean(),
        "right ones warned": warned[right].mean(),
        "right if resolved": right[verdicts["resolved"]].mean(),
    }
    return pd.Series({"fits": len(verdicts)} | {name: 100 * p for name, p in percentages.items()})
