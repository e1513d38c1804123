"""Site visits: found from the days of the sweeps, judged string by string, and reported."""
