"""Runs a job: its plan, its predictions, and the tasks that take spans to bytes on an engine."""
