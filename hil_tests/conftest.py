import pytest

from harness import FORTY, emulator_with, served
from heatrig.rig_files import load_rig


@pytest.fixture(autouse=True)
def _only_board_tests_on_a_board(request):
    if request.config.getoption("--port") and not request.node.get_closest_marker("board"):
        pytest.skip("needs the emulated plant")


def pytest_generate_tests(metafunc):
    if "port" in metafunc.fixturenames and metafunc.definition.get_closest_marker("board"):
        metafunc.parametrize(
            "port", ["given"] if metafunc.config.getoption("--port") else ["board", "starter"], indirect=True
        )


@pytest.fixture
def port(request):
    """The board given with --port, or an emulated one behind a socket."""
    if given := request.config.getoption("--port"):
        yield given
    else:
        with served(
            emulator_with(rig=load_rig("starter") if getattr(request, "param", "") == "starter" else FORTY), speed=20
        ) as url:
            yield url
