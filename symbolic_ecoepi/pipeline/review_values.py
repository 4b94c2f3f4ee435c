"""Withdraw what a second opinion contradicts in a sweep, or among reproduction numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.numeric.reproduction.values import ThresholdValue
from symbolic_ecoepi.pipeline.review import SecondOpinion, consult, not_finished, reason_for, record
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished
from symbolic_ecoepi.second_opinion.given_values import on_interval, on_reproduction_number

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.reproduction.run import Reproduction
    from symbolic_ecoepi.pipeline.sweep.run import Sweep


def review_sweep(sweep: "Sweep", start: Values | None, runner: Runner) -> "Sweep":
    """Ask for a second opinion on what is stable in each interval. `start` gave the conserved totals.

    A sweep that is contradicted is no longer exhaustive.
    """
    supports = {arc.label: arc.support for arc in sweep.arcs}
    common = (sweep.model, sweep.values, start if sweep.totals else None, sweep.parameter)
    jobs = [
        Job(
            "a second opinion",
            on_interval,
            (*common, (i.low, i.high), [supports.get(name) for name in i.stable]),
        )
        for i in sweep.intervals
    ]
    total, reasons = SecondOpinion(), []
    for interval, opinion in zip(sweep.intervals, consult(jobs, runner), strict=True):
        subject = f"what is stable from {interval.low:.6g} to {interval.high:.6g}"
        if isinstance(opinion, Unfinished):
            total += not_finished(subject, opinion)
            continue
        total += record([(subject, opinion)])
        if opinion.objection:
            reasons.append(reason_for(opinion))
    return replace(sweep, reason="; ".join(filter(None, [sweep.reason, *reasons])), second_opinion=total)


def review_reproduction(
    result: "Reproduction", values: Mapping[str, Values], runner: Runner
) -> "Reproduction":
    """Ask for a second opinion on each value of R0. One on the wrong side of 1 is withdrawn.

    `values` are the parameters of each scenario. The threshold for the proportions in a growing population is
    not about the eigenvalues, and is left out.
    """
    scenarios = {name: list(numbers) for name, numbers in result.scenarios.items()}
    asked = [
        (name, index, number)
        for name, numbers in scenarios.items()
        for index, number in enumerate(numbers)
        if number.value is not None and not number.reason and number.measure != "proportions"
    ]
    jobs = [
        Job(
            "a second opinion",
            on_reproduction_number,
            (result.model, values[name], n.point, result.infected, n.value),
        )
        for name, _, n in asked
    ]
    total = SecondOpinion()
    for (name, index, number), opinion in zip(asked, consult(jobs, runner), strict=True):
        subject = f"R0 at {number.label} in scenario {name}"
        if isinstance(opinion, Unfinished):
            total += not_finished(subject, opinion)
            continue
        total += record([(subject, opinion)])
        if opinion.objection:
            scenarios[name][index] = ThresholdValue(number.label, number.point, reason=reason_for(opinion))
    reviewed = {name: tuple(numbers) for name, numbers in scenarios.items()}
    return replace(result, scenarios=reviewed, second_opinion=total)
