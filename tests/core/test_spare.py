"""The child that starts before its work is known."""

import ctypes
import os
import signal
from functools import partial

import pytest

from fairstep.core import spare, supervise
from fairstep.core.errors import FairstepError, LimitError
from fairstep.core.settings import LimitsSection
from support.processes import children, eventually, is_alive


@pytest.fixture
def waiting(monkeypatch):
    """Its process number."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(spare, "can_fork", lambda: True)
    monkeypatch.setattr(supervise, "can_fork", lambda: True)
    before = set(children(os.getpid()))
    spare.start("fairstep.run.job")
    [pid] = set(children(os.getpid())) - before
    yield pid
    spare.dismiss()


def echo(text, progress):
    progress("solve", "busy")
    return [(os.getpid(), text)]


def hang(progress):
    progress("translate", "")
    ctypes.PyDLL(None).sleep(600)


def results(child):
    while child.running:
        supervise.wait([child])
        yield from child.poll()


def test_it_does_one_piece_of_work_of_any_size(waiting):
    seen, text = [], "x" * 1_000_000
    child = spare.employ(partial(echo, text), LimitsSection(), lambda *call: seen.append(call))
    assert list(results(child)) == [(waiting, text)] and seen == [("solve", "busy")]
    assert spare.employ(hang, LimitsSection(), supervise.silent) is None


def test_it_keeps_the_time_limit(waiting):
    with pytest.raises(LimitError, match="time"):
        list(results(spare.employ(hang, LimitsSection(timeout=0.2), supervise.silent)))
    assert not is_alive(waiting)


def test_it_is_dismissed_when_memory_is_limited(waiting):
    assert spare.employ(hang, LimitsSection(memory="1G"), supervise.silent) is None
    assert not is_alive(waiting)


def test_its_death_before_the_work_comes_is_reported(waiting):
    os.kill(waiting, signal.SIGKILL)
    eventually(lambda: not is_alive(waiting))
    with pytest.raises(FairstepError, match="signal 9"):
        list(results(spare.employ(hang, LimitsSection(), supervise.silent)))
