# The instances of the full experiment in docs/experiments.md. Paths are relative to the corpus.
# This file is read by `experiments.study`, and is not a config for `fairstep run`.

# A model gets random formulas over its four atoms. An .aut file needs none: there, each
# proposition holds on a random half of the actions.
formulas:
  - {model: vlts/vasy_10_56.aut}
  - {model: vlts/vasy_18_73.aut}
  - {model: prism/phil/phil4.nm, atoms: [p1<4, p2>=5, p3<3, p4>=4]}
  - {model: prism/phil/phil5.nm, atoms: [p1<4, p2>=5, p3<3, p4>=4]}
  - {model: prism/mutual/mutual4.nm, atoms: [p1<7, p2>=5, p3<9, p4>=8]}
  - {model: prism/beauquier/beauquier7.nm, atoms: [d1, p2, d4, p6]}
  - {model: prism/ij/ij14.nm, atoms: [q1=1, q4=0, q8=1, q11=0]}
  - {model: prism/herman/herman11.pm, atoms: [x1=1, x4=0, x7=1, x9=0]}
  - model: smv/smv-dist/syncarb5.smv
    atoms: [e1.Request, e2.Persistent, e4.Persistent, e5.Request]
  - model: smv/example_irst/gigamax.smv
    atoms: [p0.readable, p1.waiting, p2.readable, p0.master]
  - {model: prism/ij/ij15.nm, atoms: [q1=1, q4=0, q8=1, q11=0]}

# One process starves, or all do, under more and more compassion between the locations of each.
fairness:
  - model: prism/phil/phil5.nm
    formula: F G (p1>0 & p1<8)
    processes: [p1, p2, p3, p4, p5]
  - model: prism/phil_nofair/phil-nofair5.nm
    formula: F G (p1<8 & p2<8 & p3<8 & p4<8 & p5<8)
    processes: [p1, p2, p3, p4, p5]
  - model: prism/mutual/mutual5.nm
    formula: F G (p1>0 & p1<10)
    processes: [p1, p2, p3, p4, p5]
