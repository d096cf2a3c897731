"""The backend stays easy to find one's way in: small packages, and docstrings on what they share."""

import ast
from collections import Counter
from pathlib import Path

import hearthwatch

ROOT = Path(hearthwatch.__file__).parent
MAX_MODULES = 18
NOT_YET_DOCUMENTED = (
    # Remove a line once its package is documented.
    "llm",
)


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def imported_names(tree):
    """Yield (module, name) for `from module import name`, and for `module.name` on an imported module."""
    imported = {
        alias.asname or alias.name: (node.module.removeprefix("hearthwatch").lstrip("."), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hearthwatch")
        for alias in node.names
    }
    yield from imported.values()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported:
            yield ".".join(imported[node.value.id]).lstrip("."), node.attr


def test_every_class_and_function_that_another_package_uses_has_a_docstring():
    trees = {module_name(path): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}
    definitions = {
        (module, node.name): node
        for module, tree in trees.items()
        for node in tree.body
        if isinstance(node, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef)
    }
    shared = {
        (module, name)
        for user, tree in trees.items()
        for module, name in imported_names(tree)
        if (module, name) in definitions and module.rpartition(".")[0] != user.rpartition(".")[0]
    }
    assert len(shared) > 300
    undocumented = [
        f"{module}.{name}"
        for module, name in sorted(shared)
        if not ast.get_docstring(definitions[module, name]) and not module.startswith(NOT_YET_DOCUMENTED)
    ]
    assert not undocumented, " ".join(undocumented)


def test_no_package_but_domain_holds_more_than_18_modules():
    modules = Counter(path.parent for path in ROOT.rglob("*.py") if path.name != "__init__.py")
    del modules[ROOT / "domain"]
    assert {folder.name: count for folder, count in modules.items() if count > MAX_MODULES} == {}
