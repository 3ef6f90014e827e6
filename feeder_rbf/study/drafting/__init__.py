"""`init`: from a user's files to a study file.

Start at `guessing.py`, which sorts the `sheets` by kind. `logs`, `inventory`, `work` and `weather`
each write one kind's settings into the `draft`. The columns themselves are found by `panel/`, as
for every command, and what `prepare` does unasked is not written down.
"""
