import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "reviewer"
LAYERS = [
    "recording",
    "analysis",
    "agreement",
    "session",
    "study",
    "simulation",
    "plots",
    "export",
    "ui",
    "cli",
]


def imports_of(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = {name[1] for name in imports_of(PACKAGE / layer) if name[0] == "reviewer" and name[1:]}
    assert used.isdisjoint(LAYERS[LAYERS.index(layer) + 1 :])


@pytest.mark.parametrize("layer", LAYERS[:-2])
def test_only_the_window_needs_tk(layer):
    assert {name[0] for name in imports_of(PACKAGE / layer)}.isdisjoint({"tkinter", "ttkbootstrap"})


def test_nothing_imports_the_network_or_pickle():
    forbidden = {"socket", "ssl", "http", "ftplib", "smtplib", "requests", "pickle"}
    names = list(imports_of(PACKAGE))
    assert {name[0] for name in names}.isdisjoint(forbidden)
    assert ["urllib", "request"] not in [name[:2] for name in names]
