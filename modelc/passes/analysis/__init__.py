"""What passes ask of a model: activity ranges, probing and locks."""
