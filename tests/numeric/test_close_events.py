"""Sweeps through events that all but coincide, and through a crossing of two interior branches."""

import pytest
from claiming import verdicts

from symbolic_ecoepi import Model, Scenario, sweep


def dipping(gap):
    """The growth rate is negative for p between 1 and 1 + gap."""
    return Model({"x": f"x*(p - 1)*(p - 1 - {gap}) - x^2"}, scenarios={"base": Scenario({"p": 2})})


def test_close_events_are_both_listed():
    found = sweep(dipping("1e-12"), "p", 0, 2)
    assert [event.kind for event in found.events] == ["transcritical"] * 2
    assert found.exhaustive
    assert [interval.stable for interval in found.intervals] == [("E1",), ("E0",), ("E1",)]


def test_events_that_floats_cannot_separate_leave_the_intervals_in_doubt():
    model = dipping("1e-20")
    found = sweep(model, "p", 0, 2)
    assert len(found.events) == 2
    assert not found.exhaustive
    claim = {"kind": "threshold", "parameter": "p", "printed": "1.0000000000000000000100"}
    assert verdicts(model, claim) == ["reproduced"]


def test_continuation_finds_where_two_interior_branches_cross():
    # x = 1 is an equilibrium for every n, and its eigenvalue is n/2 - 1.
    model = Model({"x": "2*x^n/(1 + x^n) - x"}, scenarios={"base": Scenario({"n": 3})})
    (event,) = sweep(model, "n", 1.5, 4).events
    assert (event.kind, event.value) == ("transcritical", pytest.approx(2))


def test_continuation_finds_the_pitchfork_of_a_toggle_switch():
    n = 2.3
    model = Model(
        {"x": "a/(1 + y^n) - x", "y": "a/(1 + x^n) - y"}, scenarios={"base": Scenario({"a": 2, "n": n})}
    )
    (event,) = sweep(model, "a", 1, 2).events
    assert (event.kind, event.value) == ("pitchfork", pytest.approx(n / (n - 1) ** (1 + 1 / n)))
