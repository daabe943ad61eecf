"""The hidden-variable model of Section 3.4."""
