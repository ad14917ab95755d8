"""Random formulas and assumptions, as text that both fairstep and Spot read."""

UNARY = ["!", "X", "F", "F", "G", "G", "G F", "F G"]
BINARY = ["&", "&", "|", "|", "->", "->", "<->", "xor", "U", "U", "U", "W", "R", "M"]
CONNECTIVES = ["&", "&", "&", "|", "|", "->", "->", "<->", "xor"]


def _atom(rng, atoms):
    if rng.random() < 0.06:
        return rng.choice(['"deadlock"', '"deadlock"', '"init"', "true", "false"])
    return f'"{rng.choice(atoms)}"'


def _proposition(rng, atoms):
    one, two = (rng.choice(["", "", "!"]) + _atom(rng, atoms) for _ in range(2))
    return f"({one} {rng.choice('&|')} {two})" if rng.random() < 0.3 else one


def random_formula(rng, atoms, size=None):
    """A formula with `size` operators."""
    size = rng.randint(1, 5) if size is None else size
    if size == 0:
        return _atom(rng, atoms)
    if rng.random() < 0.55:
        return f"{rng.choice(UNARY)} ({random_formula(rng, atoms, size - 1)})"
    left = rng.randrange(size)
    one, two = random_formula(rng, atoms, left), random_formula(rng, atoms, size - 1 - left)
    return f"({one}) {rng.choice(BINARY)} ({two})"


def random_limit_formula(rng, atoms):
    """A Boolean combination of four or more GF and FG terms, and up to two other formulas."""
    terms = [
        f"{rng.choice(['G F', 'G F', 'F G', '! G F', '! F G'])} {_proposition(rng, atoms)}"
        for _ in range(rng.randint(4, 6))
    ]
    terms += [random_formula(rng, atoms, rng.randint(0, 2)) for _ in range(rng.randint(0, 2))]
    if rng.random() < 0.4:  # fairness written as a premise
        premise = f"(({terms[0]}) -> ({terms[1]})) & (({terms[2]}) -> ({terms[3]}))"
        rest = " & ".join(f"({term})" for term in terms[4:]) or random_formula(rng, atoms, 2)
        return f"({premise}) {rng.choice(['->', '&'])} ({rest})"
    while len(terms) > 1:
        rng.shuffle(terms)
        terms.append(f"({terms.pop()}) {rng.choice(CONNECTIVES)} ({terms.pop()})")
    return terms[0]


def random_junction(rng, atoms):
    """Two to four terms joined by one operator, perhaps under G, F or a premise."""

    def term():
        shape = rng.choice(["G ({} -> F {})", "F {}", "G {}", "F G {}", "G F {}", "{} U {}", ""])
        both = (_proposition(rng, atoms) for _ in range(2))
        return shape.format(*both) or random_formula(rng, atoms, 2)

    joined = rng.choice([" & ", " | "]).join(f"({term()})" for _ in range(rng.randint(2, 4)))
    around = rng.choice(["{}"] * 5 + ["G ({})", "F ({})", "!({})", f"({term()}) -> ({{}})"])
    return around.format(joined)


def random_assumptions(rng, atoms):
    """One to three texts for `--assume`, of every allowed shape."""

    def one():
        shape = rng.choice(["G F {} -> G F {}"] * 3 + ["G F {}", "F G {}", "F G {} -> G F {}"])
        return shape.format(_proposition(rng, atoms), _proposition(rng, atoms))

    return tuple(
        f"({one()}) & ({one()})" if rng.random() < 0.15 else one()
        for _ in range(rng.choice([1, 1, 1, 2, 2, 3]))
    )
