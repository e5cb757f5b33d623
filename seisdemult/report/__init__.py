"""What a run tells of itself: the totals, the JSON report and the summary."""
