"""Small MDPs whose numbers are neither 0 nor 1, and a short way to ask about them."""

from dataclasses import dataclass
from fractions import Fraction

from fairstep.core.settings import (
    Config,
    MeasureSection,
    ModelSection,
    ProductSection,
    RandomizeSection,
    ReportSection,
    SpecSection,
)
from fairstep.run.job import run_each

# The values can be worked out by hand: from s=0, `bold` wins with 1/3, and `shy` with 1/2.
GAME = """mdp
module m
  s : [0..4];
  [bold] s=0 -> 1/3 : (s'=3) + 2/3 : (s'=4);
  [shy]  s=0 -> (s'=1);
  [toss] s=1 -> 0.25 : (s'=3) + 0.25 : (s'=4) + 0.5 : (s'=2);
  [back] s=2 -> (s'=1);
  [wait] s=2 -> true;
  [] s>2 -> true;
endmodule
label "won" = s=3;
label "over" = s>2;
rewards "time" s<3 : 1; endrewards
rewards "fee" [bold] true : 5; [toss] true : 1.5; endrewards
rewards "debt" s=1 : -1; endrewards
"""


def ask(
    folder, model, *properties, name="m.prism", constants="", engine="auto", limit=1000, **given
):
    """The reports on `properties`. `given` are other settings, of whichever section has them."""
    (folder / name).write_text(model)
    if properties:
        (folder / "m.props").write_text(";\n".join(properties))
        given["props"] = str(folder / "m.props")

    def section(kind):
        return kind(**{key: given.pop(key) for key in kind.__struct_fields__ if key in given})

    config = Config(
        model=ModelSection(str(folder / name), constants),
        spec=section(SpecSection),
        measure=section(MeasureSection),
        randomize=section(RandomizeSection),
        product=ProductSection(engine=engine),
        report=ReportSection(witness_limit=limit),
    )
    assert not given
    return [report.to_dict() for report in run_each(config)]


def encloses(report, truth, precision=1e-6):
    """Whether the report's bounds contain `truth`, with no tolerance, and are narrow enough."""
    assert report.get("bounds"), report.get("reason")
    if truth == "infinity":
        return report["bounds"] == [truth, truth] and report["number"] == truth
    low, high = report["bounds"]
    is_narrow = high - low <= precision * abs(low)
    return (
        Fraction(low) <= truth <= Fraction(high) and low <= report["number"] <= high and is_narrow
    )


@dataclass(frozen=True)
class Move:
    state: int
    action: str
    targets: dict
    cost: int


def random_moves(rng, size, is_chain=False):
    """Most edges lead upwards, so that there are several end components."""
    moves = []
    for state in range(size):
        for _ in range(1 if is_chain else rng.choice((1, 1, 2, 2, 3))):
            low = state if state >= size - 2 or rng.random() < 0.3 else 0
            pool = [state] if state == size - 2 and rng.random() < 0.8 else range(low, size)
            weights = {t: rng.randint(1, 9) for t in rng.choices(pool, k=rng.choice((1, 2, 3)))}
            shares = {t: Fraction(w, sum(weights.values())) for t, w in weights.items()}
            moves.append(Move(state, f"{rng.choice('uvw')}", shares, rng.choice((0, 0, 1, 7))))
    return moves


def program(moves, labels, is_chain=False):
    """The action of move i is its letter followed by i."""
    lines = ["dtmc" if is_chain else "mdp", f"module m s : [0..{moves[-1].state}];"]
    for index, move in enumerate(moves):
        updates = " + ".join(f"{p} : (s'={target})" for target, p in move.targets.items())
        lines.append(f"[{move.action}{index}] s={move.state} -> {updates};")
    costs = (f"[{move.action}{i}] true : {move.cost};" for i, move in enumerate(moves))
    lines += ["endmodule", 'rewards "cost"', *costs, "endrewards"]
    lines.append('rewards "stay" s>0 : s/3; endrewards')
    for name, states in labels.items():
        lines.append(f'label "{name}" = {" | ".join(["false", *(f"s={s}" for s in states)])};')
    return "\n".join(lines)
