"""Symmetric carriages on any connected diagram: trees, rings and the rest."""
