"""One pydantic model of settings for each command.

A field is declared once, and gives the keyword, the flag, the key in a study file and the help.
`--help` reads these models, so nothing here loads NumPy or pandas.
"""
