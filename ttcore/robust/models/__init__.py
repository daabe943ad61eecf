"""What the engine fits: trains, single carriages, networks, and trains on observed entries."""
