"""Each public function explains every argument and has an example. The suite runs those as doctests."""

import doctest
import inspect
import re

import pytest

import symbolic_ecoepi as ecoepi

FUNCTIONS = [name for name in ecoepi.__all__ if inspect.isfunction(getattr(ecoepi, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_explained(name):
    function = getattr(ecoepi, name)
    explained = re.findall(r"^ +\**(\w+): \S|`(\w+)`", inspect.getdoc(function), re.MULTILINE)
    listed = {entry for entry, _ in explained if entry} or {quoted for _, quoted in explained}
    assert set(inspect.signature(function).parameters) <= listed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_example_calls_the_function_and_shows_a_result(name):
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(getattr(ecoepi, name)))
    assert any(f"{name}(" in example.source for example in examples)
    assert any(example.want for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)
