"""A feeder table, parsed once: its calendar, its columns' roles and its typed arrays."""
