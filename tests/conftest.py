"""Lets the tests run side by side, and fails a skip where CI allows none."""

import os

import pytest


def pytest_configure():
    # In one domain, each node would have to discover the nodes of all tests.
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and (domain := os.environ.get("ROS_DOMAIN_ID")):
        os.environ["ROS_DOMAIN_ID"] = str(int(domain) - int(worker.removeprefix("gw")))


# xdist reads the groups in a hook of its own.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # A long test that came last would leave all other workers idle.
    items.sort(key=lambda item: not item.get_closest_marker("long"))
    for item in items:
        # Each worker would start a Chromium of its own.
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_skip((yield))


def refuse_skip(report):
    """The rule of `skip` in scripts/lib/system.sh."""
    allowed = os.environ.get("AGV_MAY_SKIP")
    if allowed and report.skipped and allowed not in report.longreprtext:
        report.outcome, report.longrepr = "failed", f"this may not be skipped here: {report.longreprtext}"
        # pytest would not count the failure of a test that is marked xfail.
        vars(report).pop("wasxfail", None)
    return report
