"""A whole study: guess its settings from the files, and run its steps in order."""
