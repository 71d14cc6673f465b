"""Rays through a chain of reflectors: which face is lit, and what stands in the way."""
