"""Small PRISM texts that several tests use."""

EVERYTHING = """\
mdp
const int N = 2;
const double p = 1 / 3;
const bool fast = true;
prob q = 1 - p;
formula full = x = N;
global g : [-1..1] init 0;

module a
  x : [0..N];
  up : bool init true;
  [send] !full & up -> p : (x'=min(x + 1, N)) + q : (up'=!up);
  [] full | !up => fast -> (g'=g < 1 ? g + 1 : -1) & (up'=true);
  [reset] x^2 > mod(g, 2) -> (x'=func(floor, x / 2));
  [] x = 0 <=> up -> true;
endmodule
module b = a [x=y, up=on, send=take] endmodule

system "pair" a |[reset]| b {take<-send} endsystem
system "pair" / {reset} endsystem
label "done" = full & y = N;
rewards "steps" [send] true : 1; x > 0 : x / 2; endrewards
"""

# From 0, one choice tosses a coin between 1 and 2, and the other goes to 3, which may stall.
GAMBLE = """\
mdp
const int GOAL = 2;
const int unset;
formula late = s > unset;
module m
  s : [0..4];
  [toss] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
  [walk] s=0 -> (s'=3);
  [] s=1 | s=2 -> true;
  [stall] s=3 -> true;
  [] s=3 -> (s'=4);
  [] s=4 -> 0.5 : (s'=2) + 0.5 : true;
endmodule
label "won" = s=GOAL;
label "lost" = s=1;
"""

PROPERTIES = """\
const int K = 3;
const double half = 0.5;
label "over" = "won" | "lost";
"sure": P>=1 [ F "over" ];
filter(forall, s=4 => P>=1 [ F<=K+40 "won" | s>2 ])
Pmin=? [ !"lost" U[1,K] "won" {s=4}{min} ]
R{"steps"}max=? [ F "over" ]
filter(count, !"sure" & E [ G (s<4 => (X s!=1)) ], s>0)
P<half [ s=0 W (A [ X "won" ]) ]
"""
