"""From outage logs, inventories, trims, other work and weather to a table, and to indices."""
