import ctypes
import errno
import os
import signal
import subprocess
import sys
import time

import pytest

from fairstep.core import limits, memory, supervise
from fairstep.core.errors import FairstepError, LimitError, Place, UnsupportedError
from fairstep.core.settings import LimitsSection
from fairstep.core.threads import deep_recursion
from support.processes import eventually, is_alive


def run(work, **given):
    return list(supervise.supervise(work, LimitsSection(**given)))


def test_results_and_progress_arrive_in_order():
    seen = []

    def work(progress):
        progress("read", "one")
        yield os.getpid()
        progress("solve", "two")
        yield b"x" * 3_000_000

    for result in supervise.supervise(work, LimitsSection(), lambda *call: seen.append(call)):
        seen.append(result)
    assert seen[::2] == [("read", "one"), ("solve", "two")]
    assert seen[1] != os.getpid() and not is_alive(seen[1])
    assert seen[3] == b"x" * 3_000_000


def test_an_input_error_keeps_its_type_and_place():
    def work(progress):
        raise UnsupportedError("no clocks", Place("m.prism", 3), "remove them")

    with pytest.raises(UnsupportedError, match="m.prism:3: no clocks; remove them"):
        run(work)


def test_the_time_limit_stops_a_c_call_and_keeps_earlier_results():
    def work(progress):
        progress("translate", "")
        yield os.getpid()
        ctypes.PyDLL(None).sleep(600)

    results = supervise.supervise(work, LimitsSection(timeout=1))
    pid = next(results)
    with pytest.raises(LimitError) as caught:
        next(results)
    assert (caught.value.limit, caught.value.stage) == ("time", "translate")
    assert not is_alive(pid)


def test_the_time_limit_holds_under_a_flood_of_progress():
    def work(progress):
        while True:
            progress("solve", "more")

    with pytest.raises(LimitError, match="time"):
        run(work, timeout=0.2)


@pytest.mark.parametrize("pause", [0, 600])
def test_the_memory_limit_names_the_stage(pause):
    def work(progress):
        progress("product", "")
        held = b"x" * 60_000_000
        time.sleep(pause)
        yield len(held)

    with pytest.raises(LimitError, match="memory limit was hit in stage product"):
        run(work, memory="30M")


def test_address_space_and_inherited_memory_do_not_count():
    inherited = b"x" * 60_000_000

    def work(progress):
        import numpy as np

        untouched = np.zeros(2**27)
        time.sleep(0.1)
        yield len(untouched) + len(inherited)

    assert run(work, memory="50M") == [2**27 + 60_000_000]


def test_a_failed_allocation_is_the_memory_limit():
    with pytest.raises(LimitError, match="memory"):
        run(lambda progress: [bytearray(2**60)])


def die(progress):
    progress("solve", "")
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_kill_is_the_memory_limit_only_if_the_kernel_counted_one(monkeypatch):
    monkeypatch.setattr(memory, "oom_kills", iter([0, 0, 0, 1]).__next__)
    with pytest.raises(FairstepError, match="killed by signal 9 .* in stage solve"):
        run(die)
    with pytest.raises(LimitError, match="memory limit was hit in stage solve"):
        run(die)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda progress: [1 // 0], "ZeroDivisionError in stage start"),
        (lambda progress: sys.exit(0), "SystemExit"),
        (lambda progress: os._exit(0), "exited with status 0"),
        (lambda progress: [lambda: None], "pickle|local object"),
    ],
)
def test_anything_else_is_an_internal_error(work, message):
    with pytest.raises(FairstepError, match=message) as caught:
        run(work)
    assert caught.value.exit_status == 4


def test_there_is_stack_for_deep_recursion_through_c():
    def work(progress):
        nested = []
        for _ in range(limits.NESTING):
            nested = [nested]

        def depth(n):
            return len(repr(nested)) if n == 0 else depth(n - 1)

        yield depth(limits.RECURSION - 2 * limits.NESTING)

    assert run(work) == [2 * limits.NESTING + 2]


def test_leaving_early_stops_the_child():
    def work(progress):
        yield os.getpid()
        time.sleep(600)

    results = supervise.supervise(work, LimitsSection())
    pid = next(results)
    results.close()
    assert not is_alive(pid)


STUCK = """
import ctypes, os, signal
from fairstep.core.settings import LimitsSection
from fairstep.core.supervise import supervise
signal.signal(signal.SIGINT, signal.default_int_handler)
def work(progress):
    yield os.getpid()
    ctypes.PyDLL(None).sleep(600)
for pid in supervise(work, LimitsSection()):
    print(pid, flush=True)
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_child_outlives_its_parent(how):
    with subprocess.Popen([sys.executable, "-c", STUCK], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        parent.send_signal(how)
        assert parent.wait(30) == -how
    eventually(lambda: not is_alive(child))


def abort(progress):
    os.write(2, b"terminate called after throwing an instance of 'std::bad_alloc'\n")
    os.kill(os.getpid(), signal.SIGKILL)


def raising(error):
    def work(progress):
        try:
            raise error
        except RuntimeError:
            raise UnsupportedError("the library refuses") from None

    return work


@pytest.mark.parametrize(
    "work",
    [
        abort,
        raising(ImportError("libspot.so: failed to map segment from shared object")),
        raising(ValueError("`DdNode *node` is `NULL` pointer.")),
        raising(RuntimeError("std::bad_alloc")),
        raising(OSError(errno.ENOMEM, "Cannot allocate memory")),
    ],
)
def test_a_library_that_runs_out_of_memory_is_the_memory_limit(work, capfd):
    with pytest.raises(LimitError, match="memory"):
        run(work)
    assert not capfd.readouterr().err


def test_the_users_words_are_no_sign_of_exhaustion():
    with pytest.raises(UnsupportedError):
        run(raising(UnsupportedError("unknown label 'out of memory'")))


def test_deep_recursion_lasts_until_the_last_thread_leaves():
    usual = sys.getrecursionlimit()
    first, second = deep_recursion(), deep_recursion()
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    assert sys.getrecursionlimit() >= limits.RECURSION
    second.__exit__(None, None, None)
    assert sys.getrecursionlimit() == usual
