"""Reading the caller's arrays, cores, objects and other arguments."""
