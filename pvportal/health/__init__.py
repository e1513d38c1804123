"""Daily summaries, baselines and verdicts."""
