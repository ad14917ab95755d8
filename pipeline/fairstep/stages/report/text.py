"""A report for people to read."""

from __future__ import annotations

from itertools import pairwise

from fairstep.model.states import state_text
from fairstep.stages.report.words import Json, Line, move_text

_COLOURS = {"holds": "bold green", "violated": "bold red"}
_MEANINGS = {
    "all-paths": "every {}path satisfies it",
    "some-path": "some {}path satisfies it",
    "all-almost-sure": "every {}scheduler gives it probability 1",
    "some-almost-sure": "some {}scheduler gives it probability 1",
    "all-positive": "every {}scheduler gives it probability above 0",
    "some-positive": "some {}scheduler gives it probability above 0",
}
MOST_LINES = 60  # of one list of steps or rules; --json has them all


def headline(report: Json) -> Line:
    verdict = report["verdict"]
    subject = report.get("property") or report["formula"] or report["settings"]["spec"]["automaton"]
    name = f'"{report["name"]}": ' if report.get("name") else ""
    text = f"{verdict}{' (VACUOUS)' * report['vacuous']}: {name}{subject or 'the next property'}"
    if "value" in report:
        text += f" = {report['value']}"
    if "reason" in report:
        text += f" ({report['reason']})"
    return Line(text, "bold yellow" if report["vacuous"] else _COLOURS.get(verdict, "bold yellow"))


def brief(report: Json) -> list[Line]:
    """For one of several properties."""
    return [headline(report), *(Line(f"  {k:<11} {v}") for k, v in _findings(report))]


def render(report: Json) -> list[Line]:
    lines = [headline(report), *(Line(f"  {k:<11} {v}") for k, v in _facts(report))]
    if report["witness"]:
        lines += [Line(), *_witness(report)]
    if report["stages"]:
        lines += [Line(), Line("Stages", "bold")]
        for stage in report["stages"]:
            size = ", ".join(f"{k.replace('_', ' ')} {n:,}" for k, n in stage["size"].items())
            lines.append(Line(f"  {stage['name']:<10} {stage['seconds']:7.3f} s  {size}", "dim"))
    return lines


def _facts(report: Json) -> list[tuple[str, str]]:
    model, facts = report["model"], []
    fairness = [*filter(None, [report["fair"]]), *report["assume"]]
    if query := report["query"]:
        facts.append(
            ("query", f"{query} (whether {_MEANINGS[query].format('fair ' * bool(fairness))})")
        )
    facts += [("fairness", entry) for entry in fairness]
    if "limit" in report:
        limit = report["limit"]
        return [*facts, ("limit", f"{limit['kind']}, in stage {limit['stage']}")]
    path = report["settings"]["model"]["path"]
    facts.append(("model", f"{path}: {model['type']}, {_states(model['states'])}"))
    facts += _findings(report)
    if draw := report.get("random_vertices"):
        among = f"{draw['count']:,} of {draw['of']:,} {draw['over']} vertices"
        facts.append(("random", f"{among}, seed {draw['seed']}"))
    steps = dict(report["steps"])
    total, phases = steps.pop("total"), ", ".join(f"{k} {n:,}" for k, n in steps.items() if n)
    facts.append(("steps", f"{total:,}" + f" ({phases})" * bool(phases)))
    return [*facts, ("engine", report["engine"])]


def _findings(report: Json) -> list[tuple[str, str]]:
    findings = []
    if "failing_state" in report:
        findings.append(("fails in", state_text(report["failing_state"])))
    if "satisfying_states" in report:
        findings.append(("satisfying", _states(report["satisfying_states"])))
    return findings


def _states(count: int) -> str:
    return f"{count:,} state{'s' * (count != 1)}"


def _witness(report: Json) -> list[Line]:
    witness, violated = report["witness"], report["verdict"] == "violated"
    fair = "fair " * bool(report["fair"] or report["assume"])
    effect = "violates the formula" if violated else "satisfies the formula"
    title = f"{'Counterexample' if violated else 'Witness'}: a {fair}"
    if witness["kind"] == "lasso":
        title += f"path that {effect}"
    else:
        chance = "1" if witness["probability"] == "one" else "above 0"
        title += f"scheduler that {effect} with probability {chance}"
    lead = witness.get("prefix", witness.get("path"))
    rest = witness.get("cycle") or witness.get("sample") or []
    width = min(max(map(len, ["start", *map(move_text, lead + rest)])), 40)
    entry = (rest or witness["component"])[0]
    start = state_text([*lead, entry][0]["state"])
    lines = [Line(title, "bold"), Line(f"{'':>4}  {'start':<{width}}  {start}")]
    lines += _run([*lead, entry], width)

    if not witness["complete"]:
        lines.append(_mark(f"partial: all of it takes up to {_states(witness['size'])}", "yellow"))
        return [*lines, _mark("a sample run follows", "yellow"), *_run(rest, width, len(lead))]
    if witness["kind"] == "lasso":
        lines += [_mark("loop starts here"), *_run([*rest, entry], width, len(lead))]
        return [*lines, _mark("and repeats for ever")]
    size, rules = len(witness["component"]), witness["scheduler"]
    lines.append(_mark(f"stays for ever in an end component of {_states(size)}"))
    lines += _rules(rules[:size], entry)
    for name, more in (("elsewhere", rules[size:]), ("off the path", witness["fallback"])):
        if more:
            lines += [_mark(name), *_rules(more, entry)]
    return lines


def _mark(text: str, style: str = "cyan") -> Line:
    return Line(f"  -- {text} --", style)


def _run(steps: list[Json], width: int, done: int = 0) -> list[Line]:
    """A line for each step but the last, with what it changes."""
    lines = []
    for number, (step, after) in enumerate(pairwise(steps), done + 1):
        change = state_text(after["state"], step["state"]) or "(no change)"
        lines.append(f"{number:>4}  {move_text(step):<{width}}  {change}")
    return _abridged(lines)


def _rules(rules: list[Json], entry: Json) -> list[Line]:
    remembers = any(rule["automaton"] != entry["automaton"] for rule in rules)
    lines = []
    for rule in rules:
        difference = state_text(rule["state"], entry["state"])
        place = difference if isinstance(rule["state"], int) else f"with {difference}"
        memory = f", automaton {rule['automaton']}" * remembers
        moves = " or ".join(dict.fromkeys(map(move_text, rule["choices"])))
        order = "deadlock" if rule["choices"][0]["choice"] is None else f"take {moves}"
        lines.append(f"      {place if difference else 'on entry'}{memory}: {order}")
    return _abridged(lines)


def _abridged(lines: list[str]) -> list[Line]:
    if len(lines) > MOST_LINES:
        half = MOST_LINES // 2
        gap = f"      … {len(lines) - 2 * half:,} more, in --json …"
        lines = [*lines[:half], gap, *lines[-half:]]
    return [Line(line) for line in lines]
