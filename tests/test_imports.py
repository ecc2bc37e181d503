"""What import-linter's layers leave open."""

import ast
import importlib.util
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

EXCUSE = "# this cycle must stay: "


def excused_lines(module):
    """Return the numbers of the lines under an `if TYPE_CHECKING:` that says why its cycle must stay."""
    source = Path(importlib.util.find_spec(module).origin).read_text(encoding="utf-8")
    if EXCUSE not in source:
        return set()
    lines = source.splitlines()
    excused = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.If) and f"if TYPE_CHECKING:  {EXCUSE}" in lines[node.lineno - 1]:
            excused.update(range(node.lineno, node.body[-1].end_lineno + 1))
    return excused


def is_excused(graph, importer, imported):
    details = graph.get_import_details(importer=importer, imported=imported)
    return {detail["line_number"] for detail in details} <= excused_lines(importer)


@pytest.fixture(scope="module")
def graph():
    """Every import, the typing-only ones too."""
    return grimp.build_graph("eoscribe", cache_dir=None)


@pytest.fixture(scope="module")
def excused(graph):
    return {
        (importer, imported)
        for importer in graph.modules
        for imported in graph.find_modules_directly_imported_by(importer)
        if is_excused(graph, importer, imported)
    }


def test_no_modules_import_each_other(graph, excused):
    assert len(graph.modules) > 200
    sorter = TopologicalSorter()
    for importer in graph.modules:
        for imported in graph.find_modules_directly_imported_by(importer):
            if (importer, imported) not in excused:
                sorter.add(imported, importer)
    try:
        sorter.prepare()
    except CycleError as cycle:
        pytest.fail(" imports ".join(cycle.args[1]), pytrace=False)


def test_only_imports_that_close_a_cycle_are_excused(graph, excused):
    needless = [(importer, imported) for importer, imported in excused if not graph.chain_exists(imported, importer)]
    assert not needless
