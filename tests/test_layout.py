"""What import-linter cannot check of the package's layout."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import nmrwidgets
from tests.import_contracts import reaches_inside


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in Path(nmrwidgets.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("importer", "imported", "inside"),
    [
        ("a.b._x", "a.b._y", False),
        ("a.b.c._x", "a.b._y", False),
        ("a.c._x", "a.b", False),
        ("a.bc._x", "a.b._y", True),
        ("a.b._x", "a.b.c._y", True),
        ("a.c._x", "a.b._folder._y", True),
    ],
)
def test_reaching_past_an_interface_is_noticed(importer, imported, inside):
    assert reaches_inside(importer, imported) is inside
