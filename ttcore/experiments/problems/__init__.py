"""One module for each value of an experiment's `problem` key."""
