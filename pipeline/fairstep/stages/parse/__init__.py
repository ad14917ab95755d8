"""From text to LTL formulas and PRISM properties, with atoms resolved against a model."""
