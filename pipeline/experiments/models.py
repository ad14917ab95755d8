"""Models for the paper's experiments: small protocols, SCCs of `.aut` files, PRISM graphs."""

from __future__ import annotations

import bz2
import gzip
import lzma
import random
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from fairstep import InputError

State = TypeVar("State", bound=Hashable)
Transition = tuple[int, str, int]
Numbers = tuple[int, ...]

PROPOSITIONS = 4
TAGS = tuple(f'"*<p{index}>*"' for index in range(PROPOSITIONS))  # as atoms of a formula

_TRANSITION = re.compile(r'^\s*\(\s*(\d+)\s*,\s*"?(.*?)"?\s*,\s*(\d+)\s*\)\s*$', re.MULTILINE)
_COMMAND = re.compile(r"(\[\s*\w*\s*\][^;\[]*?)->([^;]*);")
_ASSIGNMENT = r"\(\s*\w+\s*'\s*=(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_UPDATE = rf"{_ASSIGNMENT}(?:\s*&\s*{_ASSIGNMENT})*"

_UNPACK: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lzma.decompress,
}


def aut_name(path: Path) -> str | None:
    """The model's name, if this is an `.aut` file, compressed or not."""
    found = re.fullmatch(r"(?i)(.+)\.aut(\.(gz|bz2|xz|txt))?", path.name)
    return found[1] if found else None


def explore(
    initial: State, moves: Callable[[State], Iterable[tuple[str, State]]]
) -> list[Transition]:
    """The reachable transitions. States are numbered breadth first, as CADP and mCRL2 do."""
    numbers, states, transitions = {initial: 0}, [initial], []
    for source, state in enumerate(states):
        for action, successor in moves(state):
            if numbers.setdefault(successor, len(states)) == len(states):
                states.append(successor)
            transitions.append((source, action, numbers[successor]))
    return transitions


def go_back_n(window: int, capacity: int) -> list[Transition]:
    """A sliding window over two lossy queues, for data and for acknowledgements."""
    modulus = window + 1
    Link = tuple[int, int, int, Numbers, Numbers]

    def moves(state: Link) -> Iterator[tuple[str, Link]]:
        base, sent, awaited, data, acks = state
        if sent < window and len(data) < capacity:
            number = (base + sent) % modulus
            yield f"send !{number}", (base, sent + 1, awaited, (*data, number), acks)
        if sent and not data and not acks:
            yield "timeout", (base, 0, awaited, data, acks)
        if data:
            yield "i", (base, sent, awaited, data[1:], acks)
        if data and len(acks) < capacity:
            fresh = data[0] == awaited
            after = (awaited + fresh) % modulus
            action = f"deliver !{awaited}" if fresh else "discard"
            yield action, (base, sent, after, data[1:], (*acks, after))
        if acks:
            left = max(0, sent - (acks[0] - base) % modulus)
            yield f"ack !{acks[0]}", (acks[0], left, awaited, data, acks[1:])
            yield "i", (base, sent, awaited, data, acks[1:])

    start: Link = (0, 0, 0, (), ())
    return explore(start, moves)


def token_ring(stations: int) -> list[Transition]:
    """A station sends only while it holds the token, which can be lost and claimed anew."""
    lost = -1
    Ring = tuple[int, bool, frozenset[int]]

    def moves(state: Ring) -> Iterator[tuple[str, Ring]]:
        holder, sending, waiting = state
        for station in sorted(set(range(stations)) - waiting):
            yield f"request !{station}", (holder, sending, waiting | {station})
        if holder == lost:
            yield "claim", (min(waiting, default=0), False, waiting)
        elif sending:
            yield f"close !{holder}", ((holder + 1) % stations, False, waiting - {holder})
        elif holder in waiting:
            yield f"open !{holder}", (holder, True, waiting)
        else:
            yield "i", ((holder + 1) % stations, False, waiting)
            yield "lose", (lost, False, waiting)

    start: Ring = (0, False, frozenset())
    return explore(start, moves)


def bus_arbiter(clients: int, burst: int) -> list[Transition]:
    """Clients queue for a bus, may withdraw, and transfer up to `burst` words or abort."""
    Bus = tuple[Numbers, int]

    def moves(state: Bus) -> Iterator[tuple[str, Bus]]:
        queue, words = state
        for client in range(clients):
            if client not in queue:
                yield f"request !{client}", ((*queue, client), words)
            elif client != queue[0]:
                yield f"withdraw !{client}", (tuple(c for c in queue if c != client), words)
        if queue and words <= burst:
            yield "i" if words else f"grant !{queue[0]}", (queue, words + 1)
        if queue and words:
            yield f"release !{queue[0]}" if words > burst else "abort", (queue[1:], 0)

    start: Bus = ((), 0)
    return explore(start, moves)


PROTOCOLS: dict[str, Callable[[], list[Transition]]] = {
    "bus_arbiter": lambda: bus_arbiter(4, 3),
    "go_back_n": lambda: go_back_n(3, 2),
    "token_ring": lambda: token_ring(5),
}


def read_aut(path: Path) -> tuple[int, list[Transition]]:
    """The initial state and the transitions."""
    unpack = _UNPACK.get(path.suffix.lower(), bytes)
    text = unpack(path.read_bytes()).decode("utf-8", "replace")
    header = re.match(r"\s*des\s*\(\s*(\d+)\s*,\s*(\d+)", text)
    transitions = [(int(s), action, int(t)) for s, action, t in _TRANSITION.findall(text)]
    if header is None or len(transitions) != int(header[2]):
        raise InputError(f"{path} is not a whole .aut file")
    return int(header[1]), transitions


def components(initial: int, transitions: Sequence[Transition]) -> Iterator[list[Transition]]:
    """The reachable SCCs with a cycle, largest first, numbered from 0."""
    sources, targets = np.array([(s, t) for s, _, t in transitions], int).reshape(-1, 2).T
    count = 1 + max(sources.max(initial=initial), targets.max(initial=initial))
    graph = csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(count, count))
    scc = connected_components(graph, connection="strong")[1]
    reached = np.zeros(count, bool)
    reached[breadth_first_order(graph, initial, return_predecessors=False)] = True
    inside = np.flatnonzero((scc[sources] == scc[targets]) & reached[sources])
    inside = inside[np.argsort(scc[sources[inside]], kind="stable")]
    starts = np.flatnonzero(np.diff(scc[sources[inside]])) + 1
    groups = [group for group in np.split(inside, starts) if len(group)]
    for group in sorted(groups, key=lambda group: (-len(group), group[0])):
        states = np.unique(sources[group])
        begins, ends = (np.searchsorted(states, end[group]).tolist() for end in (sources, targets))
        actions = (transitions[index][1] for index in group)
        yield list(zip(begins, actions, ends, strict=True))


def with_propositions(transitions: Sequence[Transition], seed: str) -> list[Transition]:
    """Each proposition holds on a random half of the actions, and is written into their labels.

    Were each one action, no two could hold at once, and most formulas would be trivial.
    """
    actions = sorted({action for _, action, _ in transitions})
    draw = random.Random(seed)
    halves = [draw.sample(actions, (len(actions) + 1) // 2) for _ in range(PROPOSITIONS)]
    tags = dict.fromkeys(actions, "")
    for index, half in enumerate(halves):
        for action in half:
            tags[action] += f"<p{index}>"
    return [(s, f"{tags[action]} {action}".strip(), t) for s, action, t in transitions]


def write_aut(path: Path, transitions: Sequence[Transition]) -> None:
    states = 1 + max(max(source, target) for source, _, target in transitions)
    lines = (f'({source}, "{action}", {target})\n' for source, action, target in transitions)
    path.write_text(f"des (0, {len(transitions)}, {states})\n" + "".join(lines), "utf-8")


def as_graph(program: str) -> str:
    """A PRISM program in which each branch of a command is a command of its own."""

    def split(command: re.Match[str]) -> str:
        branches = re.findall(rf":\s*({_UPDATE}|true)", command[2]) or [command[2]]
        return "\n".join(f"{command[1]}-> {branch};" for branch in branches)

    program = re.sub(r"//.*", "", program)
    return _COMMAND.sub(split, re.sub(r"\b(dtmc|probabilistic)\b", "mdp", program, count=1))


def local_steps(graph: str, variable: str) -> list[tuple[int, int]]:
    """The changes of `variable`, a process's location, that the commands of `graph` make."""
    step = rf"\]\s*\(?{variable}=(\d+)\b[^;]*\({variable}'=(\d+)\)"
    return sorted({(int(a), int(b)) for a, b in re.findall(step, graph) if a != b})


def write_sccs(source: Path, folder: Path, count: int, least: int = 1) -> Iterator[Path]:
    """Write the `count` largest SCCs of an `.aut` file, if they have `least` transitions."""
    for rank, transitions in enumerate(islice(components(*read_aut(source)), count), 1):
        if len(transitions) >= least:
            yield write_tagged(folder / f"{aut_name(source)}.scc{rank}.aut", transitions)


def write_tagged(path: Path, transitions: Sequence[Transition]) -> Path:
    write_aut(path, with_propositions(transitions, seed=path.stem))
    return path
