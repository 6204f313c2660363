"""An analysis as plain data: what `--json` prints, and what the summary puts into words."""

import numpy as np

from skfrechet.cli.analysis import Analysis
from skfrechet.cli.wording import Clock, Facts
from skfrechet.comparison import Comparison
from skfrechet.comparison.observations import UNFINISHED
from skfrechet.fitting.result import FLAGS, Result
from skfrechet.fitting.summary import r0_disagreement
from skfrechet.io.tables import reproduction_table
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.uncertainty import BootstrapResult, nearest_curve

# The columns of curves.csv that mark a curve. The last two come with their steps.
_MARKS = (*FLAGS, "shape_outlier", "timing_outlier", "unscaled", "unwarped")
_FITTED = ("sigma", "gamma", "beta", "r0", "population", "objective", "n_basis", "converged")


def facts_of(analysis: Analysis) -> Facts:
    """Return the facts of a fit, and those of each thing that was asked of it."""
    clock = Clock.of(analysis.curves)
    facts = _fit(analysis, clock) | _inputs(analysis) | _course(analysis, clock)
    if analysis.confidence:
        facts |= _confidence(analysis.confidence, clock)
    if analysis.influence is not None:
        facts["leave_one_out"] = analysis.influence.reset_index().to_dict("records")
    if analysis.comparison:
        facts["observed"] = _observed(analysis.comparison, clock)
    if analysis.clustering:
        facts["checks"] = _advice(analysis, analysis.clustering.checks_) | facts["checks"]
        teams = analysis.clustering.group_shares_
        facts["clusters"] = [
            {
                "cluster": label,
                "share": share,
                "teams": None if teams is None else teams[label].rename(str).to_dict(),
            }
            | facts_of(cluster)
            for label, (share, cluster) in enumerate(
                zip(analysis.clustering.shares_, analysis.clusters, strict=True)
            )
        ]
    return facts


def _fit(analysis: Analysis, clock: Clock) -> Facts:
    curves, consensus = analysis.curves, analysis.consensus
    return {
        "n_curves": len(curves),
        "n_groups": None if curves.groups is None else len(set(curves.groups)),
        "series": consensus.channels_[main_channel(consensus.channels_)],
        "time_unit": curves.unit,
        "season_start": curves.season,
        "q": consensus.q,
        "center": consensus.center,
        "scale": analysis.given["scale"],
        "align": analysis.given["align"],
        "peak_value": consensus.peak_value_,
        "peak_time": consensus.peak_time_,
        "peak_date": clock.date(consensus.peak_time_),
        "peak_label": clock.axis.label(consensus.peak_time_),
        "peak_seen": consensus.result_.peak_shown,
        "observed_share": _observed_share(consensus.result_),
        **{name: getattr(consensus, f"{name}_") for name in _FITTED},
        "checks": _advice(analysis, consensus.checks_),
    }


def _observed_share(result: Result) -> Facts:
    """Return the share of the weight that was observed, at the peak and over the whole wave."""
    values = result.template.curve(result.times)[:, main_channel(result.template.channels)]
    # As in the total, a start that was filled in does not count.
    areas = np.maximum(values, 0) * np.gradient(result.times) * (result.times >= result.grid[0])
    return {
        "peak": result.observed_at(result.peak_time),
        "wave": areas @ result.observed_share / areas.sum() if areas.any() else np.nan,
    }


def _inputs(analysis: Analysis) -> Facts:
    table = analysis.columns
    return {
        "input_peaks": _spread(table),
        "nearest_curve": nearest_curve(analysis.consensus),
        "flags": {flag: int(table[flag].sum()) for flag in FLAGS},
        "flagged": {mark: table["id"][table[mark]].tolist() for mark in _MARKS if mark in table},
        "extinct_dropped": analysis.consensus.extinct == "drop",
    }


def _spread(table: dict[str, np.ndarray]) -> Facts:
    """Return the weighted 5 %, 50 % and 95 % points of the peaks of the runs that took off."""
    counted = ~table["extinct"] & (table["weight"] > 0)
    outbreaks = {name: column[counted] for name, column in table.items()}

    def points(name: str) -> Facts:
        values = np.quantile(
            outbreaks[name], [0.05, 0.5, 0.95], method="inverted_cdf", weights=outbreaks["weight"]
        )
        return dict(zip(("low", "median", "high"), values, strict=True))

    sizes, unseen = points("peak_value"), outbreaks["peak_value"][outbreaks["at_least"]]
    return {
        "peak_value": sizes,
        "peak_time": points("peak_time"),
        "n_unseen": len(unseen),
        # A point is only a lower bound if a peak at or under it may in truth be higher.
        "at_least": {name: bool((unseen <= size).any()) for name, size in sizes.items()},
    }


def _course(analysis: Analysis, clock: Clock) -> Facts:
    consensus, peaks = analysis.consensus, analysis.consensus.peaks_
    over_time = reproduction_table(consensus, analysis.confidence)
    return {
        "peaks": [
            {
                "time": time,
                "value": value,
                "date": clock.date(time),
                "label": clock.axis.label(time),
            }
            for time, value in zip(peaks["time"], peaks["value"], strict=True)
        ],
        "summary": consensus.summary().to_dict(),
        "periods": consensus.periods,
        "reproduction": consensus.reproduction_,
        "reproduction_note": r0_disagreement(consensus.result_),
        "reproduction_number": None if over_time is None else over_time.dropna().to_dict("list"),
    }


def _confidence(confidence: BootstrapResult, clock: Clock) -> Facts:
    intervals = confidence.intervals.to_dict("index")
    return {
        "intervals": intervals,
        "summary_intervals": confidence.summary.to_dict("index"),
        "bootstrap": {
            "confidence_level": confidence.confidence_level,
            "n_resamples": len(confidence.resamples) + confidence.n_failed,
            "n_failed": confidence.n_failed,
            "peak_dates": [clock.date(intervals["peak_time"][end]) for end in ("low", "high")],
        },
    }


def _observed(comparison: Comparison, clock: Clock) -> Facts:
    names = "peak_label", "peak_seen", "caveat", "rank", "n_ranked"
    return {
        "peak_value": comparison.peak_value,
        "peak_time": comparison.peak_time,
        "peak_date": clock.date(comparison.peak_time),
        **{name: getattr(comparison, name) for name in names},
        "last_time": comparison.t[-1] if comparison.caveat == UNFINISHED else None,
        "errors": comparison.errors.to_dict("index"),
    }


def _advice(analysis: Analysis, checks: dict[str, str]) -> dict[str, str]:
    return {code: analysis.advice(message) for code, message in checks.items()}
