"""Sets of states behind one protocol, on BDDs or on arrays."""
