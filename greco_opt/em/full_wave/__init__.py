"""The method of moments on a body of revolution (docs/round.md)."""
