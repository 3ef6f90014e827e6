"""`init`: from a user's files to a study file.

Start at `guessing.py`, which sorts the `sheets` by kind. `logs`, `inventory`, `work` and `weather`
each put one kind's settings into the `draft`, and share the guesses in `columns`. The synonyms, the
profile of a column and the finder of a ready table's columns are in `panel/`.
"""
