"""The work on one ensemble. It touches no file, so it can run on another machine."""

import warnings
from dataclasses import dataclass, field

from skfrechet.cli.analysis import Questions
from skfrechet.cli.facts import facts_of
from skfrechet.cli.flags import spelled
from skfrechet.cli.observed import Task
from skfrechet.cli.outputs import Outputs
from skfrechet.cli.wording import Clock, Facts
from skfrechet.messages import FAILURES, collected_warnings, prefixed


@dataclass(frozen=True)
class Report:
    """What `--json` prints, and what `--out` writes by file name.

    `lacking` has the letters in the figures that no installed font can draw.
    """

    facts: Facts
    clock: Clock
    files: dict[str, bytes] = field(default_factory=dict)
    lacking: str = ""


@dataclass(frozen=True)
class Job:
    """What to do with each ensemble."""

    questions: Questions
    outputs: Outputs | None

    def attempt(self, task: Task) -> Report:
        """Report on a group, or on why it failed."""
        try:
            return self.run(task, n_jobs=1)
        except FAILURES as error:
            return Report({"group": task.group, "error": spelled(error)}, Clock())

    def run(self, task: Task, n_jobs: int) -> Report:
        """Report on curves. Warnings become part of the facts, each of them once."""
        curves, observations = task.curves, task.observations
        if isinstance(curves, ValueError):
            raise curves
        with collected_warnings() as caught:
            if isinstance(observations, ValueError):
                warnings.warn(prefixed("Nothing is compared. ", observations), stacklevel=2)
                observations = None
            analysis = self.questions.answer(curves, observations, n_jobs)
            facts = ({"group": task.group} if task.group else {}) | facts_of(analysis)
            facts["warnings"] = list(dict.fromkeys(map(analysis.advice, caught)))
            # The figures pass the curves through the model again, which repeats its warnings.
            files, lacking = self.outputs.of(analysis, facts) if self.outputs else ({}, "")
        return Report(facts, Clock.of(curves), files, lacking)
