"""The paper's experiments in small: basic against improved, on products of SCCs with automata.

The configs say what is run. This module supplies their models, and can pick instances by size.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import yaml

from experiments import findings, models
from experiments.command import exit_status, positive
from experiments.instances import Quota, with_random_formulas
from fairstep import InputError

CANDIDATES = 500  # formulas among which products of the wanted size are sought


def write_models(source: Path | None, folder: Path, sccs: int, least: int = 1) -> list[Path]:
    """Fill `folder` with the largest SCCs of each model in `source`, or with the protocols."""
    folder.mkdir(parents=True, exist_ok=True)
    if source is None:  # each protocol is strongly connected
        made = models.PROTOCOLS.items()
        paths = [models.write_tagged(folder / f"{name}.scc1.aut", make()) for name, make in made]
    else:
        files = sorted(path for path in source.iterdir() if models.aut_name(path))
        paths = [path for file in files for path in models.write_sccs(file, folder, sccs, least)]
    if not paths:
        raise InputError(f"no .aut model has an SCC of {max(least, 1):,} or more transitions")
    for path in set(folder.glob("*.scc[0-9]*.aut")) - set(paths):
        path.unlink()
    return paths


def _run(args: argparse.Namespace) -> int:
    config = yaml.safe_load(args.config.read_text("utf-8"))
    wanted = config["spec"].pop("random")
    least, most = args.transitions or (0, 2**62)
    count = args.formulas or (10 if args.transitions else wanted["count"])
    candidates = CANDIDATES if args.transitions else count
    shape = {"seed": wanted["seed"], "nodes": wanted["size"]}
    quota = Quota(count, candidates, args.states, (least, most + 1), **shape)
    paths = write_models(args.models, args.out / "models", args.sccs, least // args.states)
    chosen = [each for path in paths for each in with_random_formulas(path, wanted["atoms"], quota)]
    if not chosen:
        raise InputError("no product is of the wanted size")
    config["jobs"] = [each.job() for each in chosen]
    if args.engine:
        config["product"] = {"engine": args.engine}
    folder = args.out / args.config.stem.removeprefix("paper-")
    if status := findings.run_batch(config, folder, args):
        return status
    sizes = [each.transitions for each in chosen]
    print(f"\n{len(sizes)} instances, of {min(sizes):,} to {max(sizes):,} transitions.\n")
    print(findings.table(findings.by_fraction(findings.read_duels(folder))))
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.paper", description=__doc__)
    add = parser.add_argument
    add("config", type=Path, help="configs/paper-graphs.yaml or configs/paper-mdps.yaml")
    add("--out", type=Path, default=Path("results/paper"), metavar="DIR")
    add("--models", type=Path, metavar="DIR", help="of .aut files; by default, generated protocols")
    add("--sccs", type=positive, default=1, metavar="N", help="the largest N of each model")
    add("--formulas", type=positive, metavar="N", help="for each SCC")
    add("--transitions", type=int, nargs=2, metavar=("MIN", "MAX"), help="of the products to keep")
    add("--states", type=positive, default=32, metavar="N", help="the most in an automaton")
    add("--engine", choices=("bdd", "explicit"), help="explicit is quicker, for counting steps")
    findings.add_batch_flags(parser)
    args = parser.parse_args(argv)
    return exit_status(lambda: _run(args))


if __name__ == "__main__":
    sys.exit(main())
