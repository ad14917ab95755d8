version: 1
model: {path: models/lossy_channel.prism, constants: {loss: 0.1}, format: prism}
spec:
  formula: 'G (pending -> F !pending)'
  query: all-almost-sure
  fair: actions
  assume: ['GF full']
  all_states: true
  expect: holds
translate: {acceptance: streett}
product: {deadlocks: error, engine: bdd}
randomize: {fraction: 0, seed: 3, over: model}
solve: {algorithm: basic, prune: false, threshold: 2.5, sccs: chain, mecs: interleave}
report: {witness: false, witness_limit: 50}
limits: {timeout: 60, memory: 2G}
