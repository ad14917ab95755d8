"""The explicit engine: the same protocol on NumPy arrays, for models with no structure."""
