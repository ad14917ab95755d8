"""The paper's experiments at the paper's scale, on the corpus. docs/experiments.md has the method.

The same command resumes a run that was stopped.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from experiments import findings, instances, models, pictures
from experiments.command import exit_status
from experiments.findings import Duel
from experiments.instances import Instance, Quota

BANDS = (300_000, 600_000, 1_200_000, 2_500_000, 5_000_001)  # of a product's transitions
QUOTA = Quota(count=5, candidates=100, states=32, bands=BANDS, per_band=2, beyond_buchi=True)
PAIRS = (1, 2, 5, 10, 20, 50, 100)
FRACTIONS = (0.1, 0.2, 0.5)
BDD_STEPS = 2_000  # with more than these in all, BDDs take minutes


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    model: str
    atoms: tuple[str, ...] = models.TAGS
    formula: str = ""
    processes: tuple[str, ...] = ()


class Plan(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    formulas: list[Source] = []
    fairness: list[Source] = []


def _graph(source: Path, folder: Path) -> Path:
    if source.suffix == ".aut":
        return next(models.write_sccs(source, folder, 1))
    text = source.read_text("utf-8")
    path = folder / source.name
    path.write_text(text if source.suffix == ".smv" else models.as_graph(text), "utf-8")
    return path


def _chosen(source: Source, corpus: Path, folder: Path) -> list[Instance]:
    """The choice is kept, with what it was made from, so that a resumed run need not repeat it."""
    path = _graph(corpus / source.model, folder)
    note = folder / f"{path.name}.{'fairness' if source.formula else 'formulas'}.json"
    basis = repr((source, str(path), PAIRS if source.formula else QUOTA))
    if note.exists():
        was, kept = msgspec.json.decode(note.read_bytes(), type=tuple[str, list[Instance]])
        if was == basis:
            return kept
    print(f"choosing instances of {source.model}", file=sys.stderr, flush=True)
    if source.formula:
        constraints = instances.compassion(path.read_text("utf-8"), source.processes)
        found = list(instances.with_fairness(path, source.formula, constraints, PAIRS))
    else:
        found = list(instances.with_random_formulas(path, source.atoms, QUOTA))
    note.with_suffix(".draft").write_bytes(msgspec.json.encode((basis, found)))
    note.with_suffix(".draft").replace(note)
    return found


def _cases(
    formulas: Sequence[Instance], fairness: Sequence[Instance], every_fraction: bool
) -> Iterator[tuple[Instance, float]]:
    """Each instance as a graph and as an MDP. The shares of random vertices take turns."""
    for turn, each in enumerate([*formulas, *fairness]):
        own = FRACTIONS[1] if each.assume else FRACTIONS[turn % len(FRACTIONS)]
        yield from ((each, share) for share in (0.0, *(FRACTIONS if every_fraction else [own])))


def _config(cases: Sequence[tuple[Instance, float]], engine: str) -> dict[str, object]:
    jobs = [
        each.job()
        | {"spec.query": "some-almost-sure" if share else "some-path", "randomize.fraction": share}
        for each, share in cases
    ]
    return {
        "translate": {"acceptance": "streett"},
        "product": {"engine": engine},
        "randomize": {"seed": instances.SEED},
        "solve": {"prune": False, "threshold": "log", "sccs": "skeleton"},
        "report": {"witness": False},
        "limits": {"timeout": 20, "memory": "8G"},
        "matrix": {"solve.algorithm": ["basic", "improved"]},
        "jobs": jobs,
    }


def _report(duels: Sequence[Duel], chosen: Sequence[Instance], folder: Path) -> str:
    fair = {each.name for each in chosen if each.assume}
    series = {
        "pairs from random formulas": [duel for duel in duels if duel.name not in fair],
        "pairs from fairness": [duel for duel in duels if duel.name in fair],
    }
    series = {title: found for title, found in series.items() if found}
    pictures.draw_steps(series, folder / "steps.png")
    with_pairs = [each for each in chosen if each.assume]
    pictures.draw_ratios(series.get("pairs from fairness", []), with_pairs, folder / "pairs.png")
    sizes = [each.transitions for each in chosen]
    parts = [f"{len(sizes)} instances, of {min(sizes):,} to {max(sizes):,} transitions."]
    for title, found in series.items():
        parts += [f"With {title}:", findings.table(findings.by_fraction(found))]
    (folder / "table.md").write_text(text := "\n\n".join(parts) + "\n", "utf-8")
    return text


def _run(args: argparse.Namespace) -> int:
    plan = msgspec.yaml.decode(args.plan.read_bytes(), type=Plan)
    (folder := args.out / "models").mkdir(parents=True, exist_ok=True)
    formulas, fairness = (
        [each for source in sources for each in _chosen(source, args.corpus, folder)]
        for sources in (plan.formulas, plan.fairness)
    )
    cases = sorted(_cases(formulas, fairness, args.every_fraction), key=lambda c: c[0].transitions)
    if args.bdd:
        counted = findings.read_duels(args.out / "steps")
        most = {(d.name, d.fraction): max(w.all_steps for w in d.both) for d in counted if d.both}
        cases = [c for c in cases if most.get((c[0].name, c[1]), BDD_STEPS + 1) <= BDD_STEPS]
    if not cases:
        print("error: there is no instance to run", file=sys.stderr)
        return 2
    out = args.out / ("bdd" if args.bdd else "steps")
    status = findings.run_batch(_config(cases, "bdd" if args.bdd else "explicit"), out, args)
    if not status:
        print(_report(findings.read_duels(out), list(dict(cases)), out), end="")
    return status


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.study", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, help="the folder of the models")
    add("--plan", type=Path, default=Path("configs/paper-corpus.yaml"), metavar="FILE")
    add("--out", type=Path, default=Path("results/study"), metavar="DIR")
    add("--every-fraction", action="store_true", help="10%%, 20%% and 50%% for each instance")
    add("--bdd", action="store_true", help="after the steps: time on BDDs those that have few")
    add("--retry", action="store_true", help="run again the jobs that hit a limit")
    findings.add_batch_flags(parser)
    args = parser.parse_args(argv)
    return exit_status(lambda: _run(args))


if __name__ == "__main__":
    sys.exit(main())
