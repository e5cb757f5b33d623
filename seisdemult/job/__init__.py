"""From files to gathers to workers to files; resuming; the report."""
