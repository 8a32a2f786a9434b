"""One run end to end, many runs at once, and the store of their history."""
