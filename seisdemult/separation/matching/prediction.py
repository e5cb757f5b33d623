"""The former home of these names."""

from seisdemult.separation.matching.lateral_prediction import middle_traces, unpredicted

__all__ = ["middle_traces", "unpredicted"]
