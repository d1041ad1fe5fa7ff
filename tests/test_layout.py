"""What docs/architecture.md promises of the package's tree."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pollux_py"
MODULES = [path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py"]


def test_no_class_name_stands_twice():
    """A checkpoint stores a record under the bare name of its class."""
    nodes = (node for path in MODULES for node in ast.walk(ast.parse(path.read_bytes())))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_crowded():
    assert max(Counter(path.parent for path in MODULES).values()) <= 16


def test_the_architecture_page_names_every_folder_and_no_missing_file():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [m.parent for m in MODULES if f"{m.parent.name}/" not in page] == []
    named = re.findall(r"(?<![\w/])(?:\w+/)+\w+\.py", page)
    missing = [name for name in named if not ((PACKAGE / name).exists() or (ROOT / name).exists())]
    assert [name for name in missing if not name.startswith(("a/", "b/"))] == []
