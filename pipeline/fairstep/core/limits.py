"""Bounds on inputs, far above real use. docs/formats.md states them."""

NESTING = 1_000  # depth of one expression or formula
FORMULA_NODES = 20_000  # operators and atoms in one LTL formula
FORMULA_CHARACTERS = 1_000_000  # length of one formula
VARIABLE_VALUES = 2**62  # values in one variable's range
INTEGER = 2**61 - 1  # how far from 0 an integer variable with no bound may go
NUMBER_BITS = 100_000  # size of a number computed in an expression
REAL_DIGITS = 1_000  # digits to which irrational numbers are compared
REAL_VALUES = 1_000_000  # values that one real-valued expression takes
FILE_BYTES = 4 * 2**30  # one file, decompressed
TEXT_BYTES = 256 * 2**20  # one file that is not an explicit model
LINE_BYTES = 16 * 2**20  # one line of an explicit model
NUMBER_DIGITS = 4_000  # digits of a number that is read, with those its exponent stands for
TABLE_STATES = 500_000_000  # states declared by an explicit model
TABLE_CELLS = 4_000_000_000  # states times labels in an explicit model
JANI_EXPANSIONS = 200_000  # inlined function calls, or joint destinations, in a JANI model
SMV_NAMES = 500_000  # variables, instances and definitions of an SMV model, expanded
SMV_INSTANCE_DEPTH = 200  # SMV modules inside each other
SMV_BOUND = 1_000  # steps in a bounded operator of an SMV specification, which is unrolled
JOINT_STATES = 20_000  # joint states of a formula's parts that the explicit engine follows
GROWING_STATES = 5_000_000  # states by which every integer with no bound must have stopped growing
RUNAWAY_STATES = 2_000_000  # the same, for one that already has over `RUNAWAY_VALUES` values
RUNAWAY_VALUES = 100_000
RANDOM_VERTICES = 20_000_000  # vertices from which random ones are drawn
EXPLICIT_EDGES = 400_000_000  # transitions of a model or product in the explicit engine
ACCEPTANCE_DISJUNCTS = 10_000  # Streett conditions in one acceptance condition
SYNCHRONISATIONS = 100_000  # ways in which modules can take one action together
STEP_BOUND = 10_000_000  # steps in the bound of a temporal operator
REPLAY_SIZE = 2_000_000  # states of a chain, or choices of a step, that a replay goes through
REPLAY_EVALUATIONS = 1_000_000  # values that a replay tries in listing an SMV model's states
BATCH_JOBS = 100_000  # jobs in one batch, with matrices, globs and formula files expanded
CONFIG_VALUES = 2_000_000  # keys and values in one config, with aliases expanded
CONFIG_NESTING = 50  # depth of lists and mappings in a config

# Python frames that a tree of depth NESTING can need.
RECURSION = 20 * NESTING
