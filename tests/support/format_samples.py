"""One small MDP in each explicit format and in JANI, and builders for JANI models."""

import json
from itertools import product

from fairstep.model.expressions import evaluate
from fairstep.model.table import NO_ACTION

AUT = """des (1, 5, 4)
(1, "send(a, b)", 0)
(0, i, 1)
(0, "café !+1", 2)
(1, "send(a, b)", 2)
(3, i, 3)
"""

PRISM_TRA = {
    ".tra": """# Transitions (MDP)
3 4 5
0 0 0 1
1 0 0 0.25 try
1 0 2 0.75 try
1 1 1 1 wait
2 0 1 1
""",
    ".lab": '# Labels\n0="init" 1="deadlock" 2="up"\n0: 1\n1: 0\n2: 2\n',
    ".sta": "# States\n(x,on)\n0:(-1,false)\n1:(0,false)\n2:(1,true)\n",
}

STORM_TRA = {
    ".tra": "mdp\n0 0 0 1\n1 0 0 1/4 try\n1 0 2 3/4 try\n1 1 1 1 wait\n2 0 1 1\n",
    ".lab": "#DECLARATION\ninit deadlock\nup\n#END\n0 deadlock\n1 init\n2 up\n",
}

DRN = """// a comment
@type: MDP
@value_type: double
@parameters

@reward_models
cost time
@nr_states
3
@nr_choices
4
@model
state 0 [0, 0] deadlock
//[!on\t& x=-1]
\taction __NOLABEL__ [0, 0]
\t\t0 : 1
state 1 [1, 0.5] init
//[!on\t& x=0]
\taction try [1, 2]
\t\t0 : 0.25
\t\t2 : 0.75
\taction wait [0, 0]
\t\t1 : 1
state 2 [0, 0] up
//[on\t& x=1]
\taction __NOLABEL__ [0, 0]
\t\t1 : 1
"""


def write(folder, files, stem="model"):
    """Write texts or bytes by their extension, and return the first one's path."""
    for extension, content in files.items():
        data = content.encode() if isinstance(content, str) else content
        (folder / f"{stem}{extension}").write_bytes(data)
    return str(folder / f"{stem}{next(iter(files))}")


def choices(table):
    """A table's choices as (state, action, successors)."""
    bounds = table.successor_start.tolist()
    return [
        (
            state,
            None if action == NO_ACTION else table.actions[action],
            table.successors[a:b].tolist(),
        )
        for state, action, a, b in zip(
            table.choice_state.tolist(), table.choice_action, bounds[:-1], bounds[1:], strict=True
        )
    ]


def op(name, *operands):
    keys = {1: ["exp"], 2: ["left", "right"], 3: ["if", "then", "else"]}[len(operands)]
    return {"op": name, **dict(zip(keys, operands, strict=True))}


def call(name, *arguments):
    return {"op": "call", "function": name, "args": list(arguments)}


def function(name, kind, body, **parameters):
    listed = [{"name": key, "type": value} for key, value in parameters.items()]
    return {"name": name, "type": kind, "parameters": listed, "body": body}


def bounded(low, high):
    return {"kind": "bounded", "base": "int", "lower-bound": low, "upper-bound": high}


def var(name, kind, initial=None, **more):
    start = {} if initial is None else {"initial-value": initial}
    return {"name": name, "type": kind, **start, **more}


def goto(*assignments, location="l", probability=None):
    """An assignment is (variable, value) or (variable, value, index)."""
    listed = [dict(zip(("ref", "value", "index"), each, strict=False)) for each in assignments]
    chance = {} if probability is None else {"probability": {"exp": probability}}
    return {"location": location, "assignments": listed, **chance}


def edge(guard, *destinations, action=None, location="l"):
    named = {"action": action} if action else {}
    return {"location": location, "guard": {"exp": guard}, "destinations": destinations, **named}


def automaton(name, *edges, locations=("l",), **more):
    places = [{"name": each} if isinstance(each, str) else each for each in locations]
    start = [places[0]["name"]]
    return {"name": name, "locations": places, "initial-locations": start, "edges": edges, **more}


def jani(*automata, syncs=(), **more):
    """The text of a model in which each automaton is one element."""
    vectors = [{"synchronise": vector, "result": next(filter(None, vector))} for vector in syncs]
    model = {
        "jani-version": 1,
        "name": "test",
        "type": "mdp",
        "actions": [{"name": name} for name in ("a", "b", "try", "wait")],
        "automata": automata,
        "system": {"elements": [{"automaton": a["name"]} for a in automata], "syncs": vectors},
    }
    return json.dumps(model | more, indent=1, ensure_ascii=False)


JANI = jani(
    automaton(
        "sender",
        edge(
            op("=", "x", 0),
            goto(("x", op("-", "x", 1)), probability="p"),
            goto(("x", call("next", "x")), location="up", probability=op("-", 1, "p")),
            action="try",
        ),
        edge(op("¬", op("≠", "x", 0)), goto(), action="wait"),
        edge(True, goto(("t", 0, 0), ("x", "t", 1)), location="up"),
        locations=["l", {"name": "up", "transient-values": [{"ref": "up", "value": True}]}],
    ),
    automaton("clock", edge(True, goto(), action="try")),
    syncs=[["try", "try"], ["wait", None]],
    constants=[{"name": "p", "type": "real", "value": 0.25}],
    functions=[function("next", "int", op("min", op("+", "n", 1), 1), n="int")],
    variables=[
        var("x", bounded(-1, 1), 0),
        var("up", "bool", False, transient=True),
        var("t", "int", 7, transient=True),
    ],
)


def explore(program, initial):
    """Each reachable state, as a tuple of values, with its choices as (action, successors)."""
    names = [variable.name for variable in program.variables]
    found, todo = {}, [tuple(initial[name] for name in names)]
    while todo:
        if (state := todo.pop()) not in found:
            found[state] = list(_choices(program, dict(zip(names, state, strict=True))))
            todo += [target for _, targets in found[state] for target in targets]
    return found


def _choices(program, values):
    def updates(command):
        live = [b for b in command.branches if evaluate(b.probability, values) > 0]
        return [[(name, evaluate(e, values)) for name, e in b.assignments] for b in live]

    def enabled(module, action):
        commands = program.modules[module].commands
        return [c for c in commands if c.action == action and evaluate(c.guard, values)]

    for sync in program.syncs:
        for commands in product(*(enabled(*participant) for participant in sync.participants)):
            joint = [dict(sum(parts, [])) for parts in product(*map(updates, commands))]
            yield sync.action, {tuple((values | update).values()) for update in joint}
