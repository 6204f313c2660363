"""A fit held against its inputs.

A check is a function from `Evidence` to a message with a cause and a remedy, or to None if all is
well. To add one, write it in the module of its topic, and list it in `CHECKS` under its code.
"""

from collections.abc import Callable

from skfrechet.fitting.checks import censoring, dynamics, inputs, solver
from skfrechet.fitting.checks.evidence import Evidence, Fault
from skfrechet.fitting.preparation import Prepared
from skfrechet.fitting.result import Result
from skfrechet.messages import Message

CHECKS: dict[str, Callable[[Evidence], Fault | None]] = {
    "unresolved": solver.unresolved,
    "noisy": solver.noisy,
    "extrapolated": censoring.extrapolated,
    "several_waves": inputs.several_waves,
    "split_timing": inputs.split_timing,
    "peak_size": inputs.peak_size,
    "timing": inputs.timing,
    "population": dynamics.contradicted,
    "misfit": dynamics.misfit,
    "rates": dynamics.rates,
    "simulation": dynamics.simulation,
    "flagged": inputs.flagged,
    "unconverged": solver.unconverged,
    "unused": solver.unused,
}
# A check is skipped if one of these has failed, as it would report the same fault with a remedy
# that does not work.
_EXPLAINED_BY = {
    "noisy": {"unresolved"},
    "split_timing": {"several_waves"},
    "peak_size": {"unresolved", "noisy", "several_waves"},
    "timing": {"split_timing", "extrapolated"},
    "population": {"unresolved"},
    "misfit": {"unresolved"},
    "rates": {"unresolved", "noisy", "population"},
    "simulation": {"unresolved", "noisy", "extrapolated", "population", "misfit", "rates"},
}


def failed_checks(prepared: Prepared, result: Result) -> dict[str, str]:
    """Return the message of each check that a result fails, by its code."""
    evidence, failed = Evidence(prepared, result), dict[str, str]()
    for code, check in CHECKS.items():
        if _EXPLAINED_BY.get(code, set()).isdisjoint(failed) and (fault := check(evidence)):
            parts = fault if isinstance(fault, tuple) else [fault]
            failed[code] = Message(code, *parts).without_taken(evidence.given)
    return failed
