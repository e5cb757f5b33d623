"""Under CI a skipped test is a failed one, since nobody would notice what was left out."""

import os

import pytest

from seisdemult.resources import hold_blas_to_one_thread

hold_blas_to_one_thread()  # as the command does; the workers of pytest fill the cores


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _without_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _without_skip((yield))


def _without_skip(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped under CI: {report.longrepr}"
        vars(report).pop("wasxfail", None)  # or pytest would not count the failure
    return report
