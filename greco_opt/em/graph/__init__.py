"""The way from a feed to its pattern, as a graph of linear steps (docs/development.md)."""
