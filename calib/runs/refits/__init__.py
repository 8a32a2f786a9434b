"""Many places at once, on a schedule, with their history."""
