"""Claims that a simulation ends on a given equilibrium or cycle, for given data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import sympy as sp

from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import (
    Claim,
    Printed,
    PrintedRange,
    Remark,
    Verdict,
    remark,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.keys import (
    POINT,
    SUPPORT,
    Entry,
    Key,
    printed_number,
)
from symbolic_ecoepi.claims.kind import DATA, Closure, Kind
from symbolic_ecoepi.claims.kinds.long_run.ends import ClaimedEnd, check_end
from symbolic_ecoepi.claims.kinds.long_run.ranges import ClaimedRange, check_range
from symbolic_ecoepi.claims.wording import (
    Data,
    Named,
    inline,
    printed_coordinates,
)
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model


def _read_range(entry: Entry, table: dict[str, list[object]]) -> PrintedRange:
    if len(table) != 1:
        raise InputError('give one parameter and its range, such as {r = ["0.1", "0.8"]}.')
    ((name, ends),) = table.items()
    entry.model.span(name, ends)
    return PrintedRange(entry.model.parameter(name), printed_number(ends[0]), printed_number(ends[1]))


@dataclass(frozen=True)
class AttractorClaim(Kind):
    """Solutions tend to the equilibrium `at` or `point`, or to a `cycle`; with `vary`, throughout a range."""

    cycle: Annotated[Support | None, SUPPORT] = None
    point: Annotated[Mapping[sp.Symbol, Printed] | None, POINT] = None
    vary: Annotated[PrintedRange | None, Key(dict, _read_range)] = None

    name = "attractor"
    may_have = ("at", "start", *DATA)
    needs_data = True
    needs_all_equilibria = False
    is_conclusion = True

    def check_keys(self, model: Model, claim: Claim[Self]) -> None:
        at_rest = claim.at is not None or self.point is not None
        if at_rest == (self.cycle is not None) or (self.point is not None and self.vary is not None):
            raise InputError("give `at` or `cycle`; a point goes with neither a cycle nor `vary`.")

    def check(self, context: Context, claim: Claim[Self]) -> Verdict:
        end = ClaimedEnd(claim.values or {}, claim.starts, at=claim.at, cycle=self.cycle, point=self.point)
        if self.vary is None:
            return check_end(context, end)
        return check_range(context, ClaimedRange(**vars(end), vary=self.vary))

    def closure(self, system: System, claim: Claim[Self]) -> Closure:
        return Closure.AS_WRITTEN

    def wording(self, claim: Claim[Self]) -> list[Remark]:
        lead = remark("For {}, solutions tend to", Data())
        if self.vary is not None:
            span = inline(self.vary.first, "<", self.vary.parameter, "<", self.vary.last)
            lead = remark("For {} and {}, solutions tend to", Data(), span)
        if self.cycle is not None:
            return [lead, remark("a cycle of {}.", list(map(inline, self.cycle)))]
        end = "an equilibrium" if claim.at is None else Named(claim.at)
        if self.point is None:
            return [lead, remark("{}.", end)]
        return [lead, remark("{},", end), printed_coordinates("with", self.point)]
