version: 1
limits: {timeout: 60, memory: 2G}
report: {witness: false}
jobs:
  - name: channel
    model: {path: models/lossy_channel.prism, constants: {loss: 1/3}}
    spec: {formula: 'G (pending -> F !pending)', fair: actions, assume: ['GF full'], expect: holds}
    solve: {prune: false, threshold: 2}
    matrix: {solve.algorithm: [basic, improved]}
  - model: {path: models/philosophers.prism}
    spec: {props: models/philosophers.props, fair: modules}
  - model: {path: 'models/*.aut'}
    spec: {formulas: models/vending.ltl}
    randomize: {fraction: 0.5, seed: 1}
  - model: {path: models/vending.aut}
    spec: {random: {count: 1, seed: 4}}
  - model: {path: models/vending.aut}
    spec: {automaton: models/coin.hoa}
