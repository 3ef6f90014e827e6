"""Coming years: feeders rolled forward, weather, customers, and why a rate is what it is."""
