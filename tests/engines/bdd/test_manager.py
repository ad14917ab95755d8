"""CUDD stops when told to, survives running out of memory, and serves several threads."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from fairstep.core.version import CUDD_VERSION
from fairstep.engines.bdd.manager import OutOfWorkError, cudd

APART = """
from fairstep.engines.bdd.manager import Manager

def halves(size):
    m = Manager()
    for bit in (f"{row}{i}" for row in "ab" for i in range(size)):
        m.declare(bit, with_prime=False)
    same = [m.var(f"a{i}").equiv(m.var(f"b{i}")) for i in range(size)]
    return m, m.all_of(same[::2]), m.all_of(same[1::2])
"""
exec(APART, scope := {})
halves = scope["halves"]  # of the equality of two registers, whose BDD has 2^size nodes


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    return done.returncode, done.stdout.strip(), done.stderr


def test_the_stated_version_is_that_of_dd():
    assert cudd.__version__ == CUDD_VERSION


def test_one_exploding_call_is_stopped_and_the_manager_goes_on():
    m, even, odd = halves(28)
    before = m.work
    with pytest.raises(OutOfWorkError), m.allowing(5_000):
        even & odd
    assert m.work - before < 100_000
    assert m.count(even & m.var("a1"), 56) == 2**41


def test_a_conjunction_is_given_only_if_it_is_small():
    m, even, odd = halves(10)
    size = len(even & odd)
    assert m.small_and(even, odd, size - 1) is None
    assert m.small_and(even, odd, size) == even & odd


@pytest.mark.parametrize("bits", [8, 31, 32, 33, 64, 1500])
def test_counts_are_exact(bits):
    m, even, odd = halves(4)
    counts = [m.count(f, bits) for f in (m.false, m.true, even & odd, ~(even & odd), ~even)]
    assert counts == [share << bits - 4 for share in (0, 16, 1, 15, 12)]
    assert (m.count(m.true, 0), m.count(m.false, 0)) == (1, 0)


@pytest.mark.parametrize("call", ["m.all_of([even, odd])", "m.and_exists(even, odd, ['a0'])"])
def test_a_result_survives_the_collection_of_its_last_holder(call):
    """Each round lets Python's collector start at another allocation within the call."""
    code = f"""{APART}
import gc
m, even, odd = halves(4)
for allocations in range(1, 30):
    gc.collect(0)
    cycle = [{call}]
    cycle.append(cycle)
    del cycle
    gc.set_threshold(gc.get_count()[0] + allocations)
    result = {call}
    gc.set_threshold(10**6)
    m._bdd.assert_consistent()
    del result
print("sound")
"""
    assert python(code) == (0, "sound", "")


def test_exhaustion_is_a_memory_error():
    code = f"""{APART}
import resource
m, even, odd = halves(30)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**23, -1))
try:
    with m.allowing(10**12):
        even & odd
except MemoryError:
    print("out")
"""
    assert python(code) == (0, "out", "")


def test_a_manager_starts_under_a_limit_on_address_space():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (100 * 2**20, -1))"
    code = f"{limit}{APART}m, even, odd = halves(4); print(m.count(even & odd, 8))"
    assert python(code) == (0, "16", "")


def test_the_rest_of_dd_is_loaded_only_when_it_is_used():
    code = f"""{APART}
import sys
halves(2)
print("networkx" in sys.modules or "dd._parser" in sys.modules)
import dd
bdd = dd.BDD()
bdd.declare("x")
print(bdd.add_expr("x | ~x") == bdd.true)
"""
    assert python(code) == (0, "False\nTrue", "")


def test_threads_each_have_their_own_manager():
    def count(size):
        m, even, odd = halves(size)
        with m.allowing(10**9):
            return m.count(even & odd, 2 * size)

    sizes = [2 + i % 7 for i in range(64)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(count, sizes)) == [2**size for size in sizes]
