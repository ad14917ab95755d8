"""The two engines build the same model, and "auto" chooses between them."""

import pytest

import fairstep
from fairstep.config.load import load_config
from fairstep.core import limits
from fairstep.engines import choice
from fairstep.engines.explicit import explore
from fairstep.run.checker import Checker
from fairstep.run.job import run_each
from fairstep.stages.read import read_model

ENGINES = ["bdd", "explicit"]


@pytest.fixture
def model(tmp_path):
    def write(text):
        (path := tmp_path / "model.prism").write_text(text)
        return path

    return write


def space(path, engine="auto", **more):
    settings = {"model.path": str(path), "spec.formula": "true", "product.engine": engine}
    return Checker(load_config(None, settings | more)).space


def switches(count):
    return "".join(f"module m{i} x{i} : bool; [] true -> (x{i}'=!x{i}); endmodule\n" for i in count)


@pytest.mark.parametrize("engine", ENGINES)
def test_more_commands_than_a_word_has_bits(model, engine):
    commands = "".join(f"[a{i % 3}] x<={i} -> (x'={i + 1});\n" for i in range(150))
    census = space(model(f"module m x : [0..150];\n{commands}endmodule"), engine).census()
    assert (census.states, census.choices, census.deadlocks) == (151, 150 * 151 // 2 + 1, 1)


@pytest.mark.parametrize("engine", ["auto", "explicit"])
def test_a_state_wider_than_a_word(model, engine):
    names = [f"x{i}" for i in range(9)]
    declared = "".join(f"{name} : [-1000..1000] init {i};" for i, name in enumerate(names))
    turned = " & ".join(f"({a}'=-{b})" for a, b in zip(names, names[1:] + names[:1], strict=True))
    built = space(model(f"module m {declared} [] true -> {turned}; endmodule"), engine)
    states = {tuple(state.values()) for state in built.listing(built.states)}
    row = [*range(9)]
    assert states == {tuple((-1) ** n * v for v in row[n % 9 :] + row[: n % 9]) for n in range(18)}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("[] x=@ -> (x'=x+7);", r"x is set to 10, outside \[0..9\]"),
        ("[] x=@ -> 0.5 : true + 0.4 : (x'=0);", "sum to 0.9"),
        ("[] x=@ -> x/2 : true + 1-x/2 : (x'=0);", "a probability is -0.5"),
        ("[] x=@ -> (x'=mod(1, x-@));", "in the reachable state x=3"),
        ("[] 1/(x-@) > 5 -> true;", "in the reachable state x=3"),
    ],
)
def test_a_fault_counts_only_where_it_is_reached(model, engine, command, cause):
    text = "module m x : [0..9];\n[] x<3 -> (x'=x+1);\n{}\nendmodule".format
    assert space(model(text(command.replace("@", "5"))), engine).census().states == 4
    with pytest.raises(fairstep.InputError, match=f"model.prism:3.*{cause}"):
        space(model(text(command.replace("@", "3"))), engine)


def test_auto_lists_a_small_model_but_not_a_huge_one(model):
    assert space(model(switches(range(4)))).name == "explicit"
    huge = space(model(switches(range(100))))
    assert (huge.name, huge.count(huge.states)) == ("bdd", 2**100)


def test_auto_runs_the_papers_algorithms_on_bdds(model):
    assert space(model(switches(range(4))), **{"solve.prune": False}).name == "bdd"


def test_auto_returns_to_bdds_when_the_arrays_overflow(model, monkeypatch):
    monkeypatch.setattr(choice, "TURN", 1)
    monkeypatch.setattr(choice, "MOST_LISTED", 50)
    built = space(model(switches(range(6))))
    assert (built.name, built.count(built.states)) == ("bdd", 64)


def test_auto_leaves_bdds_when_arithmetic_explodes(model):
    declared = "".join(f"{name} : [0..1000] init 2;" for name in "abcd")
    update = "(a'=mod(a*b + c*d, 997))"
    built = space(model(f"module m {declared} [] true -> {update}; endmodule"))
    orbit, a = set(), 2
    while a not in orbit:
        orbit.add(a)
        a = (2 * a + 4) % 997
    assert (built.name, built.count(built.states)) == ("explicit", len(orbit))


def test_a_fault_is_reported_each_time_that_the_space_is_asked_for(model):
    path = model("module m x : [0..3]; [] true -> (x'=x+1); endmodule")
    spaces = choice.Spaces(read_model(str(path), {}, None), print)
    for engine in ("auto", "explicit", "auto"):
        with pytest.raises(fairstep.InputError, match="x is set to 4"):
            spaces.on(engine)


def test_numbers_take_arrays_wherever_the_model_fits(model, monkeypatch):
    monkeypatch.setattr(choice, "MOST_LISTED", 1000)
    spaces = choice.Spaces(read_model(str(model(switches(range(13)))), {}, None), print)
    assert spaces.on("auto").name == "bdd"
    assert spaces.on("auto", numeric=True).name == "explicit"
    assert spaces.on("auto", numeric=True) is spaces.on("explicit")
    spaces = choice.Spaces(read_model(str(model(switches(range(40)))), {}, None), print)
    assert spaces.on("auto", numeric=True).name == "bdd"


def test_a_huge_model_that_does_not_look_concurrent_still_gets_bdds(model):
    declared = " ".join(f"x{i} : bool;" for i in range(60))
    commands = " ".join(f"[] true -> (x{i}'=!x{i});" for i in range(60))
    built = space(model(f"module m {declared} {commands} endmodule"))
    assert (built.name, built.count(built.states)) == ("bdd", 2**60)


def test_the_explicit_engine_refuses_what_it_cannot_hold(model, monkeypatch):
    monkeypatch.setattr(limits, "EXPLICIT_EDGES", 100)
    with pytest.raises(fairstep.InputError, match="use --engine bdd"):
        space(model(switches(range(8))), "explicit")


def test_a_layer_with_too_many_transitions_is_refused_before_it_is_listed(model, monkeypatch):
    listed, record = [], explore.ProgramSearch._record
    monkeypatch.setattr(
        explore.ProgramSearch, "_record", lambda self, found: listed.append(record(self, found))
    )
    coin = "module m{0} x{0} : bool; [a] true -> 0.5 : (x{0}'=true) + 0.5 : true; endmodule "
    with pytest.raises(fairstep.InputError, match="holds 400,000,000 transitions"):
        space(model("".join(map(coin.format, range(16)))), "explicit")
    assert len(listed) == 1


def test_auto_leaves_arrays_for_a_large_product_alone(model, monkeypatch, tmp_path):
    monkeypatch.setattr(choice, "MOST_PRODUCT", 100)
    lines = ["G (x0 -> X X x0)", "GF x0 | GF x1", "A [ G (x0 => X X E [ F x1 ]) ]"]
    (tmp_path / "lines.ltl").write_text("\n".join(lines))
    settings = {"model.path": model(switches(range(4))), "spec.formulas": tmp_path / "lines.ltl"}
    config = load_config(None, {key: str(path) for key, path in settings.items()})
    assert [(report.verdict, report.to_dict()["engine"]) for report in run_each(config)] == [
        ("violated", "bdd"),
        ("violated", "explicit"),
        ("holds", "explicit"),
    ]


def test_batches_shrink_and_grow_again(model, monkeypatch):
    sizes, expand = [], explore.Expander.expand

    def watched(self, keys, room):
        sizes.append(keys.shape[1])
        return expand(self, keys, room)

    monkeypatch.setattr(explore.Expander, "expand", watched)
    monkeypatch.setattr(explore, "_BATCH_TRANSITIONS", 2**9)
    coin = "module m{0} x{0} : [0..2]; [a] x{0}=0 -> 0.5 : (x{0}'=1) + 0.5 : (x{0}'=2); endmodule "
    assert space(model("".join(map(coin.format, range(10)))), "explicit").census().states == 1025
    assert sizes[:2] == [1, 1] and max(sizes) > 100 and len(sizes) < 40
