"""Small models, and witnesses for them that no solver made."""

from support.written_witnesses import lasso, rule, scheduler

GRAPH = 'des (0, 5, 4)\n(0, "a", 1)\n(1, "b", 1)\n(1, "c", 2)\n(2, "b", 1)\n(0, "d", 3)\n'

COIN = """
mdp
const double bias;
module coin
  x : [0..3];
  [toss] x=0 -> bias : (x'=1) + 1-bias : (x'=2);
  []     x=0 -> true;
  [stay] x=1 -> true;
  [stay] x=2 -> true;
  []     x=2 -> (x'=3);
endmodule
"""

WORKERS = """
module left
  x : bool;
  [] true -> (x'=!x);
endmodule
module right
  y : bool;
  [go] x & !y -> (y'=true);
endmodule
"""


def assert_rejected(outcome, reason):
    assert outcome.status == "rejected" and reason in outcome.message, outcome


SPIN = lasso([(0, "a")], [(1, "b")])
TOUR = lasso([(0, "a", 0)], [(1, "b", 0), (1, "c", 1), (2, "b", 0)])


def x(value):
    return {"x": value}


TOSS = (x(0), "toss", {"coin": 1})
HEADS, TAILS = rule(x(1), ("stay", {"coin": 3})), rule(x(2), ("stay", {"coin": 4}))
LEAVE, STUCK = rule(x(2), (None, {"coin": 5})), rule(x(3), (None, None))
SURE = scheduler("one", [TOSS], [x(1)], [rule(x(0), TOSS[1:]), HEADS, TAILS])
LUCKY = scheduler("positive", [TOSS], [x(1)], [HEADS])
STAY = lasso([], [(x(0), None)])
SEVERAL = "module m x : [0..2]; [] true -> true; endmodule init true endinit"
