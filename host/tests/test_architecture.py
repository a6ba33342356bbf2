import ast
from pathlib import Path

import pytest

import heatrig

PACKAGE = Path(heatrig.__file__).parent


def imports(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_analysis_imports_nothing_that_does_io():
    own = {name for name in imports("analysis") if name.startswith("heatrig") and "analysis" not in name}
    assert own <= {"heatrig.errors", "heatrig.rig.model", "heatrig.rig.sections"}
    assert not set(imports("analysis")) & {"os", "sys", "pathlib", "sqlite3", "serial", "socket"}


def test_the_bench_shares_no_physics_with_the_analysis_beyond_fluid_properties():
    assert {name for name in imports("bench") if name.startswith("heatrig.analysis")} == {"heatrig.analysis.fluid"}


@pytest.mark.parametrize("layer", ["analysis", "link", "measure", "record", "rig", "store", "study", "tables"])
def test_only_the_command_line_and_the_notebook_use_the_bench_and_the_presentation(layer):
    assert not [
        name
        for name in imports(layer)
        if name.startswith(("heatrig.bench", "heatrig.present", "heatrig.cli", "heatrig.notebook"))
    ]
