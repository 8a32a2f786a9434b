"""What a scheduled refit publishes beside its reports: each place's history, and the index."""
