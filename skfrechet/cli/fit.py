"""The command `skfrechet fit`."""

import argparse
from contextlib import nullcontext

from skfrechet._parallel import on_cluster, parallel_map, workers_starting
from skfrechet.cli import summary
from skfrechet.cli.analysis import Questions
from skfrechet.cli.destination import Destination
from skfrechet.cli.flags import check_values
from skfrechet.cli.input import input_files, read_input, without_empty
from skfrechet.cli.job import Job, Report
from skfrechet.cli.observed import observed_files, with_observations
from skfrechet.cli.outputs import Outputs, tell_of_fonts
from skfrechet.cli.terminal import tell
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.io.saving import dumps
from skfrechet.uncertainty.confidence import MOST_RESAMPLES


def run(args: argparse.Namespace) -> int:
    """Check the flags, and then read, fit, write and print, in that order."""
    _check(args)
    inputs, observed = input_files(args), observed_files(args)
    out = args.out and Destination.checked(args.out, inputs + observed, bool(args.by))
    label = "Observed" if observed else f"Observed: {args.observed}"
    job = Job(_questions(args), Outputs.from_flags(args, label) if out else None)
    n_jobs = args.jobs or -1
    with on_cluster(args.scheduler):
        local = args.by and not args.scheduler
        with workers_starting(n_jobs, Job.__module__, inputs) if local else nullcontext():
            groups, empty = without_empty(read_input(args))
            tasks = with_observations(groups, args, inputs)
        if not args.by:
            reports = [job.run(tasks[0], n_jobs)]
        else:
            n_jobs = n_jobs if len(tasks) > 1 else 1
            reports = parallel_map(job.attempt, tasks, n_jobs=n_jobs, description="Fitting groups")
    if out:
        out.write(reports, empty)
    _print(reports, args)
    return int(any("error" in report.facts for report in reports))


def _check(args: argparse.Namespace) -> None:
    if args.level is not None and args.bootstrap is None:
        raise ValueError("--level is that of the intervals. Add --bootstrap 200.")
    if (args.observed_where or args.observed_series) and not observed_files(args):
        raise ValueError(
            "--observed-where and --observed-series need a file. Give --observed FILE."
        )
    if args.periods and (args.exposed or args.parameters):
        raise ValueError("Curves of E and I tell their own periods. Drop --periods.")
    if args.bootstrap is not None and not 2 <= args.bootstrap <= MOST_RESAMPLES:
        wanted = f"from 2 to the limit of {MOST_RESAMPLES:,}, such as 200"
        raise ValueError(f"--bootstrap {args.bootstrap} is not valid. Use {wanted}.")
    check_values(args)


def _questions(args: argparse.Namespace) -> Questions:
    consensus = PowerFrechetConsensus(
        args.q,
        args.rho,
        args.n_basis,
        args.delta_max,
        center=args.center,
        dynamics=args.dynamics,
        extinct="drop" if args.drop_extinct else "keep",
        population=args.per,
        # Simulated curves carry their own, for the population that they were simulated for.
        initial_removed=None if args.parameters else args.initial_removed,
        cut_off=args.cut_off,
        periods=args.periods and tuple(args.periods),
    )
    return Questions(
        scale=args.scale,
        align=args.align,
        consensus=consensus,
        n_clusters=args.clusters,
        n_resamples=args.bootstrap,
        level=args.level or 0.9,
        seed=args.seed,
        leave_one_out=args.leave_one_out,
    )


def _print(reports: list[Report], args: argparse.Namespace) -> None:
    facts = [report.facts for report in reports]
    if args.json:
        print(dumps(facts if args.by else facts[0], indent=2), flush=True)
    elif args.by:
        print(summary.of_groups(reports), flush=True)
    else:
        print(summary.of_fit(facts[0], reports[0].clock), flush=True)
    for kind, message in summary.messages(facts):
        tell(kind, message)
    tell_of_fonts(report.lacking for report in reports)
    if args.out:
        tell("note", f"The tables, figures and model are in {args.out}.")
