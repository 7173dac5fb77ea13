import os
import signal
from pathlib import Path

import pytest

from plantopt import Client
from plantopt.problems import PROBLEMS
from tests.postgres import Postgres, postgres_folder
from tests.servers import Server

ROOT = Path(__file__).resolve().parent.parent
STRICT_JAX = {"JAX_NUMPY_RANK_PROMOTION": "raise", "JAX_NUMPY_DTYPE_PROMOTION": "strict"}


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="treat a skipped test as a failure")
    parser.addoption("--problem", choices=list(PROBLEMS), help="run only the tests of this problem")


def pytest_configure(config):
    # Compiled kernels are shared by every server that the tests start, and kept out of the user's own cache.
    cache = os.environ.setdefault("PLANTOPT_CACHE_DIR", str(ROOT / ".kernel_cache"))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(cache) / "numba"))
    os.environ.update(STRICT_JAX)
    config.addinivalue_line("markers", "false_bound: it gives a bound or a proof that a plan disproves")
    for name in ("PLANTOPT_SERVER", "PLANTOPT_KEY"):
        os.environ.pop(name, None)
    # A shell ignores Ctrl-C in a background job, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def group_of(item):
    """One process takes all tests of a problem, so that it alone compiles the kernels; any other file stays whole."""
    given = getattr(getattr(item, "callspec", None), "params", {})
    named = [getattr(each, "name", each) for key, each in given.items() if key in ("problem", "name")]
    folder = item.path.relative_to(ROOT / "tests").parts[:2]
    if folder[0] == "response_study":
        named = ["machining"]
    elif folder[0] == "problems":
        named = [folder[1].replace("_", "-")]
    if "saved_again" not in item.fixturenames and named and isinstance(named[0], str) and named[0] in PROBLEMS:
        return named[0]
    return item.path.relative_to(ROOT / "tests").as_posix()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """The groups with long tests go first, so that none is left running alone at the end."""
    groups = {item: group_of(item) for item in items}
    if problem := config.getoption("--problem"):
        # The three studies share one engine, whose tests are in machining's group.
        wanted = {problem, "machining"} if problem in ("turning", "hydroforming") else {problem}
        items[:] = [item for item in items if groups[item] in wanted]
    for item, group in groups.items():
        item.add_marker(pytest.mark.xdist_group(group))
    long = ("deploy", "sixteenth", *PROBLEMS, "faults", "service", "fuzz", "docs")
    rank = {
        group: long.index(first) if (first := group.split("/")[0]) in long else len(long) for group in groups.values()
    }
    items.sort(key=lambda item: (rank[groups[item]], groups[item]))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A false bound or proof fails the test that met it. The servers' logs are in its captured output too."""
    report = yield
    if call.when == "call" and report.passed and not item.get_closest_marker("false_bound"):
        for line in (report.caplog + report.capstderr).splitlines():
            if "a checked plan disproved" in line:
                report.outcome, report.longrepr = "failed", line
    return report


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats.get("skipped") and session.config.getoption("--fail-on-skip"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def job_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture(scope="session")
def server(job_folder):
    with Server("--warm-up", "off", "--data-dir", job_folder) as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture(scope="session")
def postgres():
    if not postgres_folder():
        pytest.skip("PostgreSQL is not installed")
    with Postgres() as running:
        yield running


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(os.environ.get("PLANTOPT_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the public benchmark files are not at {folder}; set PLANTOPT_DATA")
    return folder


@pytest.fixture(scope="session")
def resources():
    """Executor, the device and workers in this process, for runs with no server."""
    from plantopt_kernels.device.hardware import open_hardware
    from plantopt_kernels.runtime.resources import Resources

    opened = Resources(2, open_hardware(2, "cpu", Path(os.environ["PLANTOPT_CACHE_DIR"]) / "jax"))
    yield opened
    opened.close()
