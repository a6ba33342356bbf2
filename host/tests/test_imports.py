"""pyproject.toml has the layers, and `make lint` holds the folders to them. These tests cover what it cannot say."""

import graphlib
from pathlib import Path

import grimp
import pytest

import heatrig


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("heatrig", cache_dir=None)


def test_no_files_import_one_another(graph):
    # The package's own file names the public interface, which it loads on first use.
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules - {"heatrig"}}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # which raises CycleError, with the cycle
    assert order.index("heatrig.physics.fluid") < order.index("heatrig.rig.wall_limit")


def test_only_the_commands_and_the_emulator_name_an_experiment(graph):
    folders = [module.removesuffix(".experiment") for module in graph.modules if module.endswith(".experiment")]
    experiments = tuple(f"{folder}." for folder in folders if folder != "heatrig.experiments")
    allowed = (*experiments, "heatrig.cli.", "heatrig.api.", "heatrig.emulator.")
    own_modules = [module for module in graph.modules if f"{module}.".startswith(experiments)]
    importers = {importer for module in own_modules for importer in graph.find_modules_that_directly_import(module)}
    assert len(experiments) >= 5
    assert [module for module in importers if not f"{module}.".startswith(allowed)] == []


def test_every_folder_is_a_package_because_the_linter_skips_any_other():
    folders = {path.parent for path in Path(heatrig.__file__).parent.rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
