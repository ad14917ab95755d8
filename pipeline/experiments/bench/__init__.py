"""Whole-process time and memory of fairstep and its peers. docs/performance.md has the method."""
