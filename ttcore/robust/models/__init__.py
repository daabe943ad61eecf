"""What the search fits: trains, single carriages, networks, and trains on observed entries."""
