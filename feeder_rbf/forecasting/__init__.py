"""The predictive distribution of coming periods, and its sums."""
