"""The count model: its terms, its fit, and its update from new periods."""
