"""What users ask: problems, objectives, regions and metrics. Nothing here solves."""
