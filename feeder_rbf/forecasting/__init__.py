"""The fitted model of a panel: its features, history and intervals, its outlook and its file."""
