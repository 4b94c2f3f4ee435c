"""The words for each verdict on stability, shared by the terminal, the notebook, the audit and the report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VerdictWords:
    """One verdict, as each place in an output puts it.

    `phrase` stands alone, or after "is". `answer` replies to the heading "Linearly stable". `statement`
    completes a proposition that begins with the equilibrium's name; it is empty where nothing was proved.
    `cell` is for an equilibrium at given values, in a crowded table.
    """

    phrase: str
    answer: str
    statement: str
    cell: str


# The verdict `conditional` is not here: it is worded by its conditions.
VERDICT_WORDS = {
    "stable": VerdictWords(
        phrase="stable whenever it exists", answer="whenever it exists", statement="is stable", cell="stable"
    ),
    "unstable": VerdictWords(
        phrase="always unstable", answer="never: unstable", statement="is unstable", cell="unstable"
    ),
    "never_stable": VerdictWords(
        phrase="never linearly stable",
        answer="never linearly",
        statement="is never linearly stable",
        cell="not stable",
    ),
    "nonhyperbolic": VerdictWords(
        phrase="non-hyperbolic",
        answer="non-hyperbolic",
        statement="is non-hyperbolic: it has an eigenvalue on the imaginary axis, "
        "so its linearisation cannot show it to be stable",
        cell="non-hyp.",
    ),
    "undefined": VerdictWords(phrase="no Jacobian", answer="no Jacobian", statement="", cell="no Jacobian"),
    "unresolved": VerdictWords(phrase="unresolved", answer="unresolved", statement="", cell="unresolved"),
}
