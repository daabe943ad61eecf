"""Symmetric and odeco trains: their starts, the chain that they refine, and the search."""
