"""Questions on JANI models whose names or ranges could be misread."""

import pytest

import fairstep
from support.format_samples import automaton, jani, op, var, write


@pytest.fixture
def ask(tmp_path):
    def verify(formula, **members):
        path = write(tmp_path, {".jani": jani(automaton("stuck"), **members)})
        return fairstep.verify(path, formula).verdict

    return verify


@pytest.mark.parametrize("name", ["deadlock", "init"])
def test_a_transient_variable_does_not_hide_a_built_in_atom(ask, name):
    variables = [var(name, "bool", False, transient=True)]
    assert ask(f'"{name}" & {name}=false', variables=variables) == "holds"
    with pytest.raises(fairstep.InputError, match=name):
        ask(f"G !{name}", variables=variables)


@pytest.mark.parametrize(("bound", "test"), [("lower-bound", ("≤", 3)), ("upper-bound", ("≥", 7))])
def test_a_variable_cannot_start_outside_its_one_bound(ask, bound, test):
    variables = [var("x", {"kind": "bounded", "base": "int", bound: 5})]
    restricted = {"restrict-initial": {"exp": op(test[0], "x", test[1])}}
    with pytest.raises(fairstep.InputError, match="no state is initial"):
        ask("true", variables=variables, **restricted)


def test_a_property_that_needs_an_open_constant_is_unsupported(ask):
    assert ask("P>0 [ F<=K true ]", constants=[{"name": "K", "type": "int"}]) == "unsupported"
