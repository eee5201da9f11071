"""The rules of docs/architecture.md."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from compactfit.export import FORMATS
from compactfit.measurements.formats import READERS
from compactfit.methods import METHODS
from compactfit.models import MODELS
from tests.devices import ROOT

# Each may import those before it, and the plain modules beside them.
PACKAGES = (
    "measurements", "models", "compiled", "custom", "optimizers", "cards", "problem", "methods", "trust", "extraction",
    "export", "simulation", "studies", "reports", "wafer", "app", "cli",
)  # fmt: skip
# Each of these hands over to a later package, in its last line.
CONVENIENCES = {
    ("cards.card", "export"),
    ("cards.card", "add_to"),
    ("measurements.measurements", "plot"),
    ("measurements.measurements", "_repr_html_"),
    ("extraction.result", "plot"),
    ("extraction.result", "_repr_html_"),
}
SOURCE = ROOT / "compactfit"
FILES = {
    ".".join(f.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): f for f in SOURCE.rglob("*.py")
}
TREES = {module: ast.parse(file.read_text()) for module, file in FILES.items()}


def handovers(module):
    return [n for n in ast.walk(TREES[module]) if isinstance(n, ast.FunctionDef) and (module, n.name) in CONVENIENCES]


def imported_by(module):
    """Those inside functions and under TYPE_CHECKING too, and the entries of a registry."""
    package = list(FILES[module].relative_to(SOURCE).parts[:-1])
    spared = {node for function in handovers(module) for node in ast.walk(function)}
    found = set()
    for node in set(ast.walk(TREES[module])) - spared:
        if isinstance(node, ast.ImportFrom):
            assert node.level or not node.module.startswith("compactfit"), module
            base = package[: len(package) + 1 - node.level] + ([node.module] if node.module else [])
            for name in node.names if node.level else ():
                found.add(inner if (inner := ".".join([*base, name.name])) in FILES else ".".join(base))
        elif isinstance(node, ast.Constant) and FILES[module].name == "__init__.py":
            found.add(f"{module}.{str(node.value).partition(':')[0]}")
    return found & FILES.keys()


# The top `__init__` loads the public names on first use, and `__main__` starts the command.
IMPORTS = {module: imported_by(module) for module in FILES if not module.startswith("__")}


def test_a_package_imports_only_those_before_it():
    assert set(PACKAGES) == {folder.parent.name for folder in SOURCE.glob("*/__init__.py")}

    def rank(module):
        return PACKAGES.index(top) if (top := module.partition(".")[0]) in PACKAGES else -1

    assert not [(module, other) for module in IMPORTS for other in IMPORTS[module] if rank(other) > rank(module)]


def test_the_files_form_no_circle():
    assert "models.transistors.tft" in IMPORTS["models"] and "cards" in IMPORTS["export.format"]
    TopologicalSorter(IMPORTS).prepare()


@pytest.mark.parametrize(("module", "name"), sorted(CONVENIENCES))
def test_a_convenience_only_hands_over(module, name):
    [function] = [function for function in handovers(module) if function.name == name]
    assert [type(step) for step in function.body[bool(ast.get_docstring(function)) : -1]] == [ast.ImportFrom]


def test_only_models_ask_what_kind_a_model_is():
    names = "|".join(["transistor", *MODELS])
    question = re.compile(
        rf"""\.(kind|model|name) (==|!=|in|not in) [("]+({names})"|isinstance\(.*(Diode|Transistor)"""
    )
    assert not [m for m, file in FILES.items() if not m.startswith("models") and question.search(file.read_text())]


def test_text_is_read_and_written_in_a_named_encoding():
    """The default is a code page on Windows."""

    def lacks_encoding(call):
        name = ast.unparse(call.func)
        modes = [word.value for word in call.args if isinstance(word, ast.Constant)]
        opens_text = name == "open" or name.endswith(".open") and (modes or not call.args)
        is_text = name.endswith(("read_text", "write_text")) or opens_text and not any("b" in mode for mode in modes)
        return is_text and "encoding" not in {keyword.arg for keyword in call.keywords}

    calls = ((module, node) for module, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, ast.Call))
    assert not [(module, call.lineno) for module, call in calls if lacks_encoding(call)]


def test_every_registered_entry_loads():
    assert all(name == model.name and model.strategy.method in METHODS for name, model in MODELS.items())
    assert all(callable(format.write) for format in FORMATS.values())
    assert all(callable(reader.recognises) for reader in READERS.values())


def test_the_tests_mirror_the_packages():
    assert {file.parent.name for file in ROOT.glob("tests/*/test_*.py")} == {*PACKAGES, "released"}


def test_the_command_line_starts_without_the_heavy_libraries():
    probe = "import sys, compactfit.cli; print({'numpy', 'pandas', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"


def test_the_workers_for_verilog_a_start_without_pandas():
    workers = "compactfit.compiled.osdi_worker, compactfit.compiled.verilogae_worker"
    probe = f"import sys, {workers}; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "False\n"
