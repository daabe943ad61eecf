"""Files: the arrays that users bring, and the results that ttcore saves."""
