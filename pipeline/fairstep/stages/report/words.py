"""How a report's parts are spelt for people, alike in text, HTML and drawings."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import NamedTuple

from fairstep.model.report import Number, ReportData
from fairstep.model.states import state_text
from fairstep.model.witness import MoveData, WitnessData

_MEANINGS = {
    "all-paths": "whether every {}path satisfies it",
    "some-path": "whether some {}path satisfies it",
    "all-almost-sure": "whether every {}scheduler gives it probability 1",
    "some-almost-sure": "whether some {}scheduler gives it probability 1",
    "all-positive": "whether every {}scheduler gives it probability above 0",
    "some-positive": "whether some {}scheduler gives it probability above 0",
    "min-probability": "the least probability that a {}scheduler gives it",
    "max-probability": "the greatest probability that a {}scheduler gives it",
}
_KINDS = {"ltl": "LTLSPEC ", "ctl": "CTLSPEC ", "invar": "INVARSPEC "}
FEW_ATOMS = 6  # with more, only the true ones are listed


class Line(NamedTuple):
    text: str = ""
    style: str = ""  # in rich's terms; used on a terminal only


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def subject(report: ReportData) -> str:
    """The property, with its name and what was found for it."""
    spec = report["settings"]["spec"]
    written = report.get("property") or report["formula"] or spec.get("automaton")
    name = report.get("name") or (None if written else spec.get("property"))
    written = None if written == name else written  # a refused JANI property has no other text
    parts = [name and f'"{name}"', written and _KINDS.get(report.get("kind", ""), "") + written]
    text = ": ".join(filter(None, parts)) or "the next property"
    if constants := report.get("constants"):
        text += f" with {state_text(constants)}"
    if report["verdict"] == "value" and (value := _value(report)):
        text += f" = {value}"
    return text + (f" ({report['reason']})" if "reason" in report else "")


def verdict_text(report: ReportData) -> str:
    return report["verdict"] + " (VACUOUS)" * report["vacuous"]


def _value(report: ReportData) -> str:
    if (number := report.get("number")) is not None:
        return _rounded(number, report)
    if bounds := report.get("bounds"):
        return "from {} to {}".format(*(_rounded(bound, report) for bound in bounds))
    return str(report.get("value", ""))


def _rounded(number: Number, report: ReportData) -> str:
    """To the precision asked for, but never to 1, which says more than a number near it."""
    if isinstance(number, str):
        return number
    precision = report["settings"].get("measure", {}).get("precision", 1e-6)
    text = f"{number:.{min(1 + math.ceil(-math.log10(precision)), 16)}g}"
    return repr(number) if text == "1" and number != 1 else text


def findings(report: ReportData) -> list[tuple[str, str]]:
    """What belongs to this property alone."""
    found = []
    if limit := report.get("limit"):
        found.append(("limit", f"{limit['kind']}, in stage {limit['stage']}"))
    if report["verdict"] != "value" and report.get("number") is not None:
        found.append(("number", _value(report)))
    if "exact" in report:
        found.append(("exact", report["exact"]))
    if (bounds := report.get("bounds")) and bounds[0] != bounds[1]:
        found.append(("bounds", f"[{bounds[0]}, {bounds[1]}]"))
    if "failing_conjunct" in report:
        found.append(("fails", f"the conjunct {report['failing_conjunct']}"))
    if "failing_state" in report:
        found.append(("fails in", state_text(report["failing_state"])))
    if "satisfying_states" in report:
        found.append(("satisfying", counted(report["satisfying_states"], "state")))
    printed = report.get("printed", [])
    found += [("in", f"{state_text(p['state'])}: {str(p['value']).lower()}") for p in printed]
    return found


def facts(report: ReportData) -> list[tuple[str, str]]:
    """The question, the findings and the work done."""
    model, rows = report["model"], []
    if (query := report.get("measured", report)["query"]) in _MEANINGS:
        rows.append(("query", f"{query} ({_MEANINGS[query].format('fair ' * _is_fair(report))})"))
    rows += [("fairness", entry) for entry in (report["fair"], *report["assume"]) if entry]
    if (states := model.get("states")) is None:
        return rows + findings(report)
    path = report["settings"]["model"]["path"]
    rows += [("model", f"{path}: {model['type']}, {counted(states, 'state')}"), *findings(report)]
    if draw := report.get("random_vertices"):
        among = f"{draw['count']:,} of {draw['of']:,} {draw['over']} vertices"
        rows.append(("random", f"{among}, seed {draw['seed']}"))
    steps = dict(report["steps"])
    total, phases = steps.pop("total"), ", ".join(f"{k} {n:,}" for k, n in steps.items() if n)
    rows.append(("steps", f"{total:,}" + f" ({phases})" * bool(phases)))
    if solver := report.get("decided_by"):
        rows.append(("decided by", solver if solver == "pruning" else f"the {solver} algorithm"))
    return [*rows, ("engine", report["engine"] or "none")]


def _is_fair(report: ReportData) -> bool:
    witness = report["witness"]
    return bool(report["fair"] or report["assume"] or (witness and witness.get("fairness")))


def witness_title(report: ReportData, witness: WitnessData) -> str:
    violated, fair = report["verdict"] == "violated", "fair " * _is_fair(report)
    title = "Counterexample" if violated else "Witness"
    effect = f"{'violates' if violated else 'satisfies'} the formula"
    if witness["kind"] == "path":
        return f"{title}: a path of {counted(len(witness['path']) - 1, 'step')}"
    if witness["kind"] == "lasso":
        return f"{title}: a {fair}path that {effect}"
    if witness["probability"] == "optimal":
        return f"{title}: a {fair}scheduler that attains the number"
    chance = "1" if witness["probability"] == "one" else "above 0"
    return f"{title}: a {fair}scheduler that {effect} with probability {chance}"


def size_text(size: Mapping[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in size.items())


def atoms_text(atoms: Mapping[str, bool]) -> str:
    def signed(text: str, value: bool) -> str:
        is_word = text.lstrip("@").isidentifier() or text[0] + text[-1] in ('""', "()")
        return "!" * (not value) + (text if is_word or (value and " " not in text) else f"({text})")

    if len(atoms) <= FEW_ATOMS:
        return " ".join(signed(*atom) for atom in atoms.items())
    true = [signed(*atom) for atom in atoms.items() if atom[1]]
    return " ".join(true[:FEW_ATOMS]) + " …" * (len(true) > FEW_ATOMS) or "(none)"


def move_text(move: MoveData, report: ReportData) -> str:
    """The action, and each module with the number and the place of its command."""
    action, choice = move["action"], move["choice"]
    if report["model"].get("format") == "smv":
        inputs = state_text(choice) if isinstance(choice, dict) else None
        return " ".join(filter(None, [action and f"[{action}]", inputs]))
    if choice is None:
        return "(deadlock)"
    if isinstance(choice, int):
        return f"choice {choice}" if action is None else action
    file, lines = os.path.basename(report["model"]["path"]), move.get("lines", {})
    modules = ", ".join(
        f"{module}#{number}" + (f" ({file}:{lines[module]})" if module in lines else "")
        for module, number in choice.items()
    )
    return modules if action is None else f"[{action}] {modules}"
