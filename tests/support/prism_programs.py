"""Random PRISM programs that use the whole language, and random properties of them."""

import re

RELATIONS = ["=", "!=", "<", "<=", ">", ">="]


class Writer:
    """Brackets are left out wherever PRISM and Storm agree on the precedence."""

    def __init__(self, rng, numbers, flags):
        self.rng, self.numbers, self.flags = rng, numbers, flags

    def number(self, depth):
        if depth <= 0:
            return self.rng.choice([*self.numbers * 2, "K", "1", "2", "(-1)"])
        return self._fill(
            depth,
            *("{n} + {n}", "{n} - {n} - {n}", "({n}) * ({n})", "{n} + 2 * ({n})", "(-({n}))"),
            *("min({n}, {n})", "max({n}, {n}, 0)", "({b} ? {n} : {n})", "mod(40 + ({n}), 3)"),
            *("floor(({n}) / 2)", "ceil(({n}) * 0.25)", "round(0.3 + ({n}) / 2)"),
            *("pow(min(2, max({n}, 0)), 2)", "floor(log(2 * min(3, max({n}, 0)) + 3, 2))"),
        )

    def condition(self, depth):
        if depth <= 0:
            test = f"{self.number(0)} {self.rng.choice(RELATIONS)} {self.number(0)}"
            return self.rng.choice([*self.flags, f"({test})", f"({test})"])
        return self._fill(
            depth,
            *("{b} & {b}", "{b} | {b}", "{b} | {b} & {b}", "!({b})", "({b} => {b})"),
            *("(({b}) = ({b}))", "({b} ? {b} : {b})", "(({n}) / 4 < 0.5)"),
            *(f"({{n}} {relation} {{n}})" for relation in RELATIONS),
        )

    def _fill(self, depth, *templates):
        def part(match):
            return (self.number if match[1] == "n" else self.condition)(self.rng.randrange(depth))

        return re.sub(r"\{(\w)\}", part, self.rng.choice(templates))

    def update(self, ranges):
        parts = []
        for name in self.rng.sample(list(ranges), self.rng.randint(1, len(ranges))):
            if ranges[name]:
                low, high = ranges[name]
                clamped = f"max({low}, min({high}, {self.number(2)}))"
                value = self.rng.choice([clamped, f"{name} < {high} ? {name} + 1 : {low}"])
            else:
                value = self.condition(1)
            parts.append(f"({name}'={value})")
        return " & ".join(parts) if self.rng.random() < 0.9 else "true"

    def command(self, action, ranges):
        name = self.rng.choice("gxyz")
        share = self.rng.choice([f"min(4, max(0, {name} + K)) / 4", "p", "0"])
        weights = self.rng.choice([[], [], [share, f"1 - {share}"], ["0.25", "1/4", "0.5"]])
        branches = " + ".join(f"{weight} : {self.update(ranges)}" for weight in weights)
        guard = self.rng.choice([self.condition(2), f"{self.condition(1)} | {self.condition(0)}"])
        return f"  [{action}] {guard} -> {branches or self.update(ranges)};"


def random_program(rng, kind):
    """Two modules and a renamed copy of the first. Its labels are "a" and "b"."""
    low = rng.randint(-3, 1)
    ranges = {"g": (-1, 1), "x": (low, low + 2), "u": None, "y": (0, rng.randint(1, 2))}
    plain = Writer(rng, ["g", "x", "y", "z"], ["u", "v"])
    writer = Writer(rng, [*plain.numbers, "size"], [*plain.flags, "ready"])
    has_block = rng.random() < 0.25

    def declaration(name):
        domain = "[{}..{}]".format(*ranges[name]) if ranges[name] else "bool"
        start = rng.randint(*ranges[name]) if ranges[name] else "true"
        return f"{name} : {domain}{f' init {start}' * (not has_block and rng.random() < 0.5)};"

    def module(name, own):
        lines = [f"module {name}", *(f"  {declaration(variable)}" for variable in own)]
        for action in rng.choices(["", "", "s", "t"], k=rng.randint(2, 4)):
            writable = own if action else [*own, "g"]
            lines.append(writer.command(action, {name: ranges[name] for name in writable}))
        return "\n".join([*lines, "endmodule"])

    renaming = "x=z, z=x, u=v, v=u" + rng.choice(["", ", s=r", ", s=t, t=s", ", K=L"])
    lines = [
        f"{kind}\nconst int K = {rng.randint(0, 2)};\nconst int L = K + 1;\nconst double p = 1/8;",
        f"formula size = ({plain.number(1)});\nformula ready = ({plain.condition(1)});",
        f"global {declaration('g')}",
        module("first", ["x", "u"]),
        module("second", ["y"]),
        f"module third = first [{renaming}] endmodule",
        f"init x = {low} & g = 0 & (y = 0 | {plain.condition(1)}) endinit" * has_block,
        f'label "a" = {writer.condition(1)};\nlabel "b" = {writer.condition(2)};\n',
    ]
    return "\n".join(lines)


def random_path(rng, state):
    """One temporal operator on operands from `state()`."""
    bound = rng.choice(["", "", f"<={rng.randint(0, 3)}", f"<={rng.randint(33, 40)}"])
    return rng.choice([f"F{bound} {state()}", f"{state()} U{bound} {state()}", f"G {state()}"])


def random_property(rng, depth=2):
    if depth == 0 or rng.random() < 0.2 * (2 - depth):
        return rng.choice(['"a"', '"b"', '!"a"', '("a" | "b")'])
    path = random_path(rng, lambda: random_property(rng, depth - 1))
    return f"(P{rng.choice(['>=1', '>0', '<1', '<=0'])} [ {path} ])"
