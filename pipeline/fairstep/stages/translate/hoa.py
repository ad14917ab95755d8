"""Writes an automaton in the HOA format, with textbook Streett or Rabin acceptance."""

from __future__ import annotations

from fairstep.core.settings import Acceptance
from fairstep.model.automaton import Automaton, Event
from fairstep.model.formula import TRUE, Atom, Formula, atoms_in
from fairstep.stages.translate import translate
from fairstep.stages.translate.acceptance import NEVER, either

EventPairs = list[tuple[Event, Event]]  # the Fin and the Inf set of each pair


def formula_as_hoa(formula: Formula, acceptance: Acceptance) -> str:
    automaton = translate(formula, acceptance, lifting=False)
    if acceptance != "rabin" and len(automaton.acceptance) == 1:
        return _write(formula, automaton, "Streett", _streett_pairs(automaton))
    if acceptance != "streett" and (pairs := _rabin_pairs(automaton)) is not None:
        return _write(formula, automaton, "Rabin", pairs)
    if acceptance == "auto":
        return formula_as_hoa(formula, "streett")
    assert not automaton.acceptance, "a Streett automaton has at most one Streett condition"
    return _write(formula, automaton, "Streett", [(Event(condition=TRUE), NEVER)])


def _streett_pairs(automaton: Automaton) -> EventPairs:
    return [(pair.request, pair.grant) for pair in automaton.acceptance[0]]


def _rabin_pairs(automaton: Automaton) -> EventPairs | None:
    """None unless each Streett condition is a chain: its grants are ordered by inclusion."""
    pairs = []
    for streett in automaton.acceptance:
        chain = sorted(streett, key=lambda pair: len(pair.grant.marks))
        if any(a.grant.marks - b.grant.marks for a, b in zip(chain, chain[1:], strict=False)):
            return None
        # Meeting one grant meets all later pairs; the earlier ones must then have no request.
        for met, grant in enumerate([pair.grant for pair in chain] + [Event(condition=TRUE)]):
            avoided = either(pair.request for pair in chain[:met])
            if grant != NEVER and avoided.condition is None:
                pairs.append((avoided, grant))
    return list(dict.fromkeys(pairs))


def _write(formula: Formula, automaton: Automaton, kind: str, pairs: EventPairs) -> str:
    atoms = atoms_in(formula)
    inner, outer, none = ("|", "&", "t") if kind == "Streett" else ("&", "|", "f")
    terms = [f"(Fin({2 * i}) {inner} Inf({2 * i + 1}))" for i in range(len(pairs))]
    events = [event for pair in pairs for event in pair]
    lines = [
        "HOA: v1",
        f"name: {_quoted(str(formula))}",
        f"States: {len(automaton.edges)}",
        "Start: 0",
        " ".join([f"AP: {len(atoms)}", *(_proposition(atom) for atom in atoms)]),
        f"acc-name: {kind} {len(pairs)}",
        f"Acceptance: {len(events)} {f' {outer} '.join(terms) or none}",
        "properties: trans-labels explicit-labels trans-acc complete deterministic",
        "--BODY--",
    ]
    for state, row in enumerate(automaton.edges):
        lines.append(f"State: {state}")
        for edge in row:
            marks = [str(i) for i, e in enumerate(events) if e.condition or e.marks & edge.marks]
            suffix = f" {{{' '.join(marks)}}}" if marks else ""
            lines.append(f"[{_label(edge.guard, atoms)}] {edge.target}{suffix}")
    return "\n".join([*lines, "--END--"])


def _label(guard: Formula, atoms: list[Atom]) -> str:
    if isinstance(guard, Atom):
        return str(atoms.index(guard))
    operands = [_label(arg, atoms) for arg in guard.args]
    if guard.op == "!":
        return f"!{operands[0]}"
    return {"&": "&", "|": " | "}[guard.op].join(operands) if operands else guard.op[0]


def _proposition(atom: Atom) -> str:
    is_quoted = atom.text[0] == atom.text[-1] == '"'
    return atom.text if is_quoted else _quoted(atom.text)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
