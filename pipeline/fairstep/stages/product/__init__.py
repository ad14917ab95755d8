"""A question as a Streett problem on the product of model and automaton, for any engine."""
