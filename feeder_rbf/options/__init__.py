"""Each command's options, declared once. `--help` reads them, so nothing here loads pandas.

`declaration` is the mechanism, `kinds` the types of value, and `commands` the options themselves.
Those of `prepare` and `indices` are in `records.options`.
"""
