# The whole pipeline, with a section for each stage. `make demo` runs it.
version: 1
name: lift
model: {path: ../models/lift.prism}       # read: a graph of 60 states
spec:                                     # parse
  formula: '(GF at=1 & GF at=TOP) -> G (waiting -> F doors)'
  fair: actions                           # one more Streett pair for each action
  expect: holds
translate: {acceptance: streett}          # Spot's deterministic automaton, with its pairs
product: {engine: bdd}                    # model times automaton, on BDDs
randomize: {fraction: 0.2, seed: 1}       # random vertices make an MDP of it
solve: {prune: false}                     # the paper's algorithms alone
matrix:
  solve.algorithm: [improved, basic]      # one job for each
