"""What import-linter's contracts, in pyproject.toml, do not hold."""

from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[2]


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checkers, count too."""
    graph = grimp.build_graph("fleetcast", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "fleetcast.domain.errors" in imports["fleetcast.commands.main"]
    assert len([*TopologicalSorter(imports).static_order()]) == len(imports)


def test_commands_stay_thin():
    files = (ROOT / "commands").rglob("*.py")
    assert sum(len(file.read_text("utf-8").splitlines()) for file in files) <= 2100
