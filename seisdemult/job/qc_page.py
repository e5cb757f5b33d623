"""The old form of `report.page`, until `run` has switched to `report.reporter`."""

from seisdemult.job.report.page import RunAccount as Account
from seisdemult.job.report.page import qc_page

__all__ = ["Account", "qc_page"]
