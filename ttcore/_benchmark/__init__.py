"""The timings of the robust methods beside their peers, with their table and figure."""
