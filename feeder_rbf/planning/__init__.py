"""Which work to do on which feeders in which year, within a budget. Start at `plan.py`."""
