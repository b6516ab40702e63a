import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skmuap

ROOT = Path(skmuap.__file__).parent
# Everything else at the top of the package is the core, which comes before all of these.
LAYERS = [
    "distributed", "io", "metrics", "neural_network", "neighbors", "preprocessing", "datasets",
    "segmentation", "decomposition", "feature_extraction", "unit_selection",
    "familiarity", "augmentation", "windows", "motor_units",
    "pipeline", "_diagnosis", "model_selection", "plotting", "report", "viewer", "cli", "__main__",
]  # fmt: skip


PUBLIC = [layer for layer in LAYERS if not layer.startswith("_")]


def rank(module):
    top = [*module.split("."), ""][1]
    return LAYERS.index(top) if top in LAYERS else -1


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_modules_import_only_from_earlier_layers_and_scikit_learns_public_api():
    for path in ROOT.rglob("*.py"):
        own = rank(".".join(path.relative_to(ROOT.parent).with_suffix("").parts))
        for module in imports(path):
            assert not (module.startswith("skmuap") and rank(module) > own), (path, module)
            assert not (module.startswith("sklearn") and "._" in module), (path, module)


def test_skmuap_imports_itself_only_relatively():
    """That is how compiled code knows which source it depends on."""
    for path in ROOT.rglob("*.py"):
        assert not re.search(r"^ *(from|import) skmuap", path.read_text("utf-8"), re.MULTILINE), (
            path
        )


def test_no_code_forges_a_class_or_reads_bytecode_or_a_stack():
    tricks = (
        r"\bco_\w+|\bf_code\b|walk_stack|_getframe|inspect\.stack|format_exc|\btype\(\w+\.__name__,"
    )
    assert not [path for path in ROOT.rglob("*.py") if re.search(tricks, path.read_text("utf-8"))]


def test_only_one_room_looks_into_a_model():
    looks = (
        r"get_params\(deep=True|\.best_estimator_|\"best_estimator_|\.estimators_|\.transformers_"
    )
    files = [path for path in ROOT.rglob("*.py") if re.search(looks, path.read_text("utf-8"))]
    # The other seeds the clusterer of a decomposer.
    assert {path.parent.name for path in files} == {"_inspection", "_cluster"}


def test_no_modules_import_each_other():
    graph = {}
    for path in ROOT.rglob("_[a-z]*.py"):
        name = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
        if name.split(".")[1] in ("_inspection", "familiarity", "_diagnosis", "model_selection"):
            graph[name] = {*imports(path), *(each.rpartition(".")[0] for each in imports(path))}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("skmuap._diagnosis._votes") < order.index("skmuap.model_selection._evaluate")


def test_every_public_module_is_a_layer():
    public = {path.stem for path in ROOT.rglob("[a-z]*.py")} | {
        path.parent.name for path in ROOT.glob("[a-z]*/__init__.py")
    }
    assert public == {"base", "exceptions", *PUBLIC}


@pytest.mark.parametrize("layer", PUBLIC)
def test_public_names_are_documented(layer):
    module = import_module(f"skmuap.{layer}")
    assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_importing_the_package_loads_no_file_or_plot_library():
    heavy = {"matplotlib", "edfio", "h5py", "openpyxl", "wfdb", "numba", "jinja2", "skfuzzy"}
    script = f"import sys, skmuap, skmuap.pipeline; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_commands_help_loads_no_numerical_library_but_numpy():
    heavy = {"scipy", "sklearn", "pandas"}
    script = f"import sys, skmuap.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
