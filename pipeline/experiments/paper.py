"""The paper's experiments: basic against improved, on products of SCCs with random automata.

The configs say what is run. This module supplies their models, and can pick instances by size.
"""

from __future__ import annotations

import argparse
import glob
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from experiments import models
from fairstep.batch.compare import comparisons
from fairstep.batch.job import Job
from fairstep.batch.page import comparison_record, write_page
from fairstep.batch.plan import plan
from fairstep.batch.rows import Row, lookup, product_size
from fairstep.batch.runner import run_batch
from fairstep.batch.store import writing
from fairstep.core.errors import FairstepError, InputError, LimitError, Place, UnsupportedError
from fairstep.core.settings import Config, LimitsSection
from fairstep.core.supervise import supervise
from fairstep.engines.protocol import Shape
from fairstep.model.table import Table
from fairstep.run.pipeline import Checker
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.read import read_model
from fairstep.stages.read.paths import extension
from fairstep.stages.translate import translate

CANDIDATES = 500  # formulas among which products of the wanted size are sought
# A few random formulas have automata that Spot takes minutes to build. They are left out.
AUTOMATON_STATES = 32
SPOT_SECONDS = 10.0


def write_models(source: Path | None, folder: Path, sccs: int, least: int = 1) -> None:
    """Fill `folder` with the largest SCCs of each model in `source`, or of the protocols.

    An SCC with fewer than `least` transitions is left out.
    """
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        written = set()
        for name, transitions in _components(source, sccs):
            if len(transitions) >= least:
                written.add(path := folder / f"{name}.aut")
                models.write_aut(path, models.with_propositions(transitions, seed=name))
        for path in set(folder.glob("*.scc[0-9]*.aut")) - written:
            path.unlink()
    if not written:
        place = Place(str(source)) if source else None
        raise InputError(
            f"no .aut model has an SCC of {max(least, 1):,} or more transitions", place
        )


def _components(source: Path | None, sccs: int) -> Iterator[tuple[str, list[models.Transition]]]:
    if source is None:
        # Each protocol is strongly connected.
        yield from ((f"{name}.scc1", make()) for name, make in models.PROTOCOLS.items())
        return
    if not source.is_dir():
        raise InputError("no such directory", Place(str(source)))
    for path in sorted(path for path in source.iterdir() if extension(path.name) == ".aut"):
        table = read_model(str(path))
        assert isinstance(table, Table)
        name = path.name[: path.name.lower().rindex(".aut")]
        for rank, transitions in enumerate(islice(models.components(table), sccs), 1):
            yield f"{name}.scc{rank}", transitions


def of_size(
    jobs: Sequence[Job], sizes: range | None, count: int | None, most: int = AUTOMATON_STATES
) -> list[Job]:
    """The jobs of each model's first `count` formulas whose product has a size in `sizes`.

    Automata have at `most` that many states. Nothing is solved here, so no outcome has a say.
    """
    instances = {(job.config.model.path, job.config.spec.formula): job.config for job in jobs}
    wieldy: dict[str | None, bool] = {}
    found: Counter[str] = Counter()
    chosen = set()
    for (path, formula), config in instances.items():
        if found[path] == count:
            continue
        if formula not in wieldy:
            states = _within(replace(config.limits, timeout=SPOT_SECONDS), partial(_states, config))
            wieldy[formula] = states is not None and states <= most
        if wieldy[formula] and (sizes is None or _fits(config, sizes)):
            chosen.add((path, formula))
            found[path] += 1
    large = f"{len(wieldy) - sum(wieldy.values())} had too large an automaton"
    print(f"{len(chosen)} instances; of {len(wieldy)} formulas, {large}", file=sys.stderr)
    return [job for job in jobs if (job.config.model.path, job.config.spec.formula) in chosen]


def _fits(config: Config, sizes: range) -> bool:
    size = _within(config.limits, partial(_transitions, config, sizes.start))
    return size is not None and size in sizes


def _within(limits: LimitsSection, measure: Callable[[], int]) -> int | None:
    try:
        [size] = supervise(lambda progress: [measure()], limits)
    except (LimitError, UnsupportedError):
        return None
    return size


def _states(config: Config) -> int:
    formula = parse_ltl(config.spec.formula or "", None)
    return len(translate(formula, config.translate.acceptance, state_based=True).edges)


def _transitions(config: Config, least: int) -> int:
    """Of the reachable product, or 0 if it cannot have `least`."""
    checker = Checker(replace(config, product=replace(config.product, engine="explicit")))
    formula = checker.parse(config.spec.formula or "")
    automaton = translate(formula, config.translate.acceptance, state_based=True)
    space = checker.space
    if len(automaton.edges) * space.census().transitions < least:
        return 0
    product = space.product(automaton, Shape(chance=False))
    reachable = product.forward(product.at(space.initial, [0]), product.vertices)
    return product.restricted(reachable).edge_count()


def summary(rows: Sequence[Row]) -> Iterator[str]:
    if sizes := [size for row in rows if (size := product_size(row, "transitions"))]:
        yield f"products: {min(sizes):,} to {max(sizes):,} transitions"
    for comparison in comparisons(rows):
        yield ""
        for title, value in comparison_record(comparison).items():
            yield f"{title:26}{value:.3f}" if isinstance(value, float) else f"{title:26}{value}"


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments.paper", description=__doc__)
    add = parser.add_argument
    add("config", help="configs/paper-graphs.yaml or configs/paper-mdps.yaml")
    add("--out", type=Path, default=Path("results/paper"), metavar="DIR")
    add("--models", type=Path, metavar="DIR", help="of .aut files; by default, generated protocols")
    add("--sccs", type=_positive, default=1, metavar="N", help="the largest N of each model")
    add("--formulas", type=_positive, metavar="N", help="for each SCC")
    add("--transitions", type=int, nargs=2, metavar=("MIN", "MAX"), help="of the products to keep")
    add(
        "--states",
        type=_positive,
        default=AUTOMATON_STATES,
        metavar="N",
        help="most in an automaton",
    )
    add("--engine", choices=("bdd", "explicit"), help="explicit is quicker, for counting steps")
    add("--timeout", metavar="SECONDS", help="for each job")
    add("--jobs", type=_positive, metavar="N", help="at once")
    add("--scheduler", metavar="tcp://HOST:PORT", help="of a Dask cluster")
    return parser.parse_args(argv)


def _positive(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def _jobs(args: argparse.Namespace) -> list[Job]:
    least, most = args.transitions or (0, 0)
    write_models(args.models, folder := args.out / "models", args.sccs, least // args.states)
    pattern = f"{glob.escape(str(folder))}/*.scc*.aut"
    flags = {"model.path": pattern, "limits.timeout": args.timeout, "product.engine": args.engine}
    if args.transitions:
        pool = plan(args.config, flags | {"spec.random.count": CANDIDATES})
        jobs = of_size(pool, range(least, most + 1), args.formulas or 10, args.states)
    else:
        pool = plan(args.config, flags | {"spec.random.count": args.formulas})
        jobs = of_size(pool, None, None, args.states)
    if not jobs:
        raise InputError("no product is of the wanted size")
    return jobs


def _turn(job: Job) -> tuple[int, str, float]:
    """An instance's two algorithms run back to back, so that they meet the same load."""
    number = lookup(job.labels, "formula_from.number") or 0
    return number, job.config.model.path, job.config.randomize.fraction


def main(argv: Sequence[str] | None = None) -> int:
    """A limit that is hit is a result. A disagreement or an error is a failure."""
    args = _arguments(argv)
    folder = args.out / Path(args.config).stem.removeprefix("paper-")
    try:
        jobs = sorted(_jobs(args), key=_turn)
        outcome = run_batch(jobs, folder, parallel=args.jobs, scheduler=args.scheduler)
        print("", *summary(outcome.rows), "", write_page(folder), sep="\n")
    except FairstepError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    for message in outcome.disagreements:
        print(f"error: {message}", file=sys.stderr)
    return 0 if outcome.exit_status == LimitError.exit_status else outcome.exit_status


if __name__ == "__main__":
    sys.exit(main())
