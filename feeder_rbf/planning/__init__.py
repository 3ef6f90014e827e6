"""Which feeders to trim in which year, within a budget."""
