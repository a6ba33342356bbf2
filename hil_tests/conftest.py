import pytest

from harness import FORTY, bench_with, served


@pytest.fixture(autouse=True)
def _only_board_tests_on_a_board(request):
    if request.config.getoption("--port") and not request.node.get_closest_marker("board"):
        pytest.skip("needs the emulated plant")


@pytest.fixture
def port(request):
    """The board given with --port, or an emulated one behind a socket."""
    if given := request.config.getoption("--port"):
        yield given
    else:
        with served(bench_with(rig=FORTY), speed=20) as url:
            yield url


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.heatrig"
