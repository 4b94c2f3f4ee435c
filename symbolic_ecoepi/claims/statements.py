"""Claims that are statements: for all admissible parameters, or for given data."""

from dataclasses import replace

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.claims import language
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.corrections import corrections, what_fails
from symbolic_ecoepi.claims.deciding import Answer, Question
from symbolic_ecoepi.claims.evaluation import truth
from symbolic_ecoepi.claims.language import TRUE, Logic, Statement, all_of, negation
from symbolic_ecoepi.claims.scope import COUNT
from symbolic_ecoepi.claims.witnesses import instances

_DIRECTIONS = ("From left to right", "From right to left")


def _counts(statement: Statement) -> bool:
    return "unique" in language.words(statement) or COUNT in language.symbols(statement)


def check_statement(context: Context, claim: Claim) -> Verdict:
    assert claim.statement is not None
    whole = all_of(claim.given, claim.statement)
    absence = claim.at is not None and ("exists" in language.words(whole) or _counts(whole))
    question = Question(context, claim.at, claim.kind == "lyapunov", absence)
    if claim.values is not None:
        return _for_data(question, claim, claim.statement)
    verdict = judged(question, claim.given, claim.statement)
    if verdict.verdict == "proved" and _counts(whole):
        return replace(
            verdict, evidence=(*verdict.evidence, remark("Equilibria are counted for generic parameters."))
        )
    return verdict


def judged(question: Question, given: Statement, statement: Statement) -> Verdict:
    """Each direction of an equivalence is judged by itself."""
    if not (isinstance(statement, Logic) and statement.operator == "<=>"):
        hypotheses = [given]
        while isinstance(statement, Logic) and statement.operator == "=>":
            hypotheses, statement = [*hypotheses, statement.parts[0]], statement.parts[1]
        return implication(question, all_of(*hypotheses), statement)
    left, right = statement.parts
    halves = [implication(question, all_of(given, a), b) for a, b in ((left, right), (right, left))]
    if (
        all(half.verdict == "vacuous" for half in halves)
        and (verdict := implication(question, given, TRUE)).verdict == "vacuous"
    ):
        return verdict
    words = {
        "proved": "holds (proved)",
        "vacuous": "holds, since its hypothesis never does",
        "refuted": "fails",
    }
    summary = [
        remark(f"{name} it {words.get(half.verdict, 'is not decided')}.")
        for name, half in zip(_DIRECTIONS, halves, strict=True)
    ]
    worst = min(
        halves,
        key=lambda half: ("refuted", "undecided", "supported", "proved", "vacuous").index(half.verdict),
    )
    if worst.verdict in ("proved", "vacuous"):
        return Verdict("proved", (remark("Both directions are proved."),))
    return replace(worst, evidence=(*summary, *worst.evidence))


def implication(question: Question, hypothesis: Statement, conclusion: Statement) -> Verdict:
    answer = question.instance(all_of(hypothesis, negation(conclusion)))
    if answer.none:
        if question.instance(hypothesis).none:
            plain = not list(language.leaves(hypothesis)) or (
                question.support is not None and not question.absence and question.instance(TRUE).none
            )
            cause = (
                "No such equilibrium exists"
                if plain
                else "The hypothesis never holds"
                + " where the equilibrium exists" * (question.support is not None and not question.absence)
            )
            return Verdict("vacuous", (remark(f"{cause}, for any admissible parameters (proved)."),))
        identity = all(getattr(leaf, "operator", "") == "==" for leaf in language.leaves(conclusion))
        return Verdict(
            "proved",
            (
                remark(
                    "It is an exact identity."
                    if identity
                    else "No admissible parameters contradict it, by exact reasoning on signs."
                ),
            ),
        )
    met = 0
    if answer.witness is None:
        met, found = question.count(hypothesis, conclusion)
        answer = found or answer
    if answer.witness is not None:
        return refutation(question, hypothesis, conclusion, answer)
    if met:
        return Verdict(
            "supported",
            (
                remark(
                    f"It holds at all {met} seeded samples that meet the hypothesis. That is no proof: {answer.reason}."
                ),
            ),
            samples=met,
        )
    return Verdict("undecided", (remark(f"No sample met the hypothesis, and {answer.reason}."),))


def refutation(question: Question, hypothesis: Statement, conclusion: Statement, answer: Answer) -> Verdict:
    assert answer.instance is not None
    met: tuple[Remark, ...] = (remark("The witness meets the hypothesis."),) * bool(
        list(language.leaves(hypothesis))
    )
    evidence = (*met, *what_fails(question, conclusion, answer.instance))
    return Verdict(
        "refuted", evidence, answer.witness, corrections(question, hypothesis, conclusion, answer.instance)
    )


def _for_data(question: Question, claim: Claim, statement: Statement) -> Verdict:
    """It must hold at every equilibrium with the support. If the data have none, it is about nothing."""
    assert claim.values is not None
    context, system = question.context, question.context.system
    whole = Logic("=>", (claim.given, statement))
    try:
        plain = question.plain(whole)
    except Undefined:
        return Verdict("undecided", (remark("A formula in it has no value on that face."),))
    if claim.at is None and language.symbols(plain) & set(system.states):
        return Verdict("undecided", (remark("It mentions states, so it needs `at`."),))
    options = list(instances(context, claim.values, claim.at))
    for instance, witness in options:
        absent = instance.words.get("exists") is False and not question.absence
        if absent and (language.words(plain) or language.symbols(plain) & set(system.states)):
            return Verdict(
                "refuted",
                (remark("These data have no such equilibrium."),),
                witness,
                corrections(question, TRUE, language.Word("exists"), instance),
            )
        if truth(plain, instance) is False:
            return Verdict(
                "refuted",
                tuple(what_fails(question, statement, instance)),
                witness,
                corrections(question, TRUE, statement, instance),
            )
    sure = claim.at is None or (
        context.solved(claim.values).complete
        and not any(p.across for p in context.points(claim.values, claim.at))
    )
    if options and all(truth(plain, instance) for instance, _ in options):
        if sure or not (language.words(plain) - {"exists"} or language.symbols(plain) & set(system.states)):
            return Verdict("proved", (remark("It was evaluated exactly at these data."),))
        return Verdict(
            "supported",
            (remark("It holds at the equilibria that were examined, which may not be all."),),
            samples=len(options),
        )
    return Verdict("undecided", (remark("Its two sides are equal to 40 digits, or one has no value."),))
