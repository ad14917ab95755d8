"""Formulas and their parsers."""
