"""What an attempt at a proof returns: a proof, a counterexample, or the reason that there is neither."""

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.arguments import Argument, Scope, variables_of
from symbolic_ecoepi.proof.certificate import Certificate, Gap, write_certificate
from symbolic_ecoepi.proof.steps import Unrecordable

RationalPoint = tuple[fmpq, ...]
"""A value for each generator of a ring."""


@dataclass(frozen=True, eq=False)
class Proved:
    """No point meets the constraints. For a proof of a sign, `sign` is that of the polynomial `about`."""

    ring: Ring
    argument: Argument
    about: Poly | None = None
    sign: int | None = None

    @cached_property
    def certificate(self) -> Certificate | Gap:
        """The proof in a form that can be read, saved and checked; or why it has none."""
        scope = Scope(self.ring, variables_of(self.ring))
        try:
            refutation = self.argument(scope)
            about = None if self.about is None else (scope.written(self.about), self.sign or 0)
            return write_certificate(refutation, scope.hypotheses.values(), scope.variables, about)
        except (Unrecordable, OverBudget) as error:
            return Gap(f"a proof has no certificate, since {error}")


@dataclass(frozen=True)
class Counterexample:
    """A point that meets the constraints. Atoms, such as exp(a), count as free variables in it.

    A coordinate from z3 that is not rational is rounded. Against a fixed sign, `other` has another sign.
    """

    point: RationalPoint
    other: RationalPoint | None = None


@dataclass(frozen=True)
class Unknown:
    """Neither a proof nor a counterexample was found."""

    reason: str


SearchResult = Proved | Counterexample | Unknown
