"""The rules of the package as a whole."""

import ast
import graphlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import bayeslife as bl

ROOT = Path(bl.__file__).parent
LAYERS = [
    "numerics",
    "distributions",
    "laws",
    "data",
    "estimands",
    "protocols",
    "model",
    "queries",
    "classical",
    "bayes",
    "io",
    "studies",
    "plots",
    "report",
    "cli",
]
FACADES = {"generators": "distributions", "datasets": "data", "testing": "classical", "__main__": "cli"}
MODULES = ("datasets", "generators", "plots", "testing")


def level(name):
    """Return a top-level name's place in the order: helpers first, exported names with their layer."""
    if name in bl.__all__ and name not in MODULES:
        owner = getattr(bl, name)
        name = (
            owner if inspect.isroutine(owner) or inspect.isclass(owner) else type(owner)
        ).__module__.split(".")[1]
    name = FACADES.get(name, name)
    return LAYERS.index(name) if name in LAYERS else -1


def imported(source, package):
    """Yield the top-level names of ours that a module imports, also inside functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1]] if node.level else []
            paths = [
                [*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            ]
        else:
            paths = [alias.name.split(".") for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (path[1] for path in paths if path[0] == "bayeslife" and len(path) > 1)


def test_imports_run_one_way():
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        wrong = [
            name
            for name in imported(path.read_text(encoding="utf-8"), parts[:-1])
            if level(name) > level(parts[1])
        ]
        assert not wrong, f"{path.relative_to(ROOT)} imports {wrong}"


@pytest.mark.parametrize(
    "line", ["from ..studies import ranking", "from .. import compare", "import bayeslife.studies"]
)
def test_the_check_sees_each_way_to_import(line):
    assert [level(name) for name in imported(f"def f():\n    {line}", ("bayeslife", "bayes"))] == [
        level("studies")
    ]


def imports_the_package_to_run(source):
    """Tell whether a module imports the package other than by ``if TYPE_CHECKING: import bayeslife as bl``.

    That line is the one way for an annotation to name a class of a later layer.
    """
    nodes = list(ast.walk(ast.parse(source)))
    guards = [
        node for node in nodes if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    ]
    allowed = [
        line for guard in guards for line in guard.body if ast.unparse(line) == "import bayeslife as bl"
    ]
    imports = [node for node in nodes if isinstance(node, ast.Import) and node not in allowed]
    return any(alias.name == "bayeslife" for node in imports for alias in node.names)


def test_the_library_imports_the_package_only_for_annotations():
    library = [
        path for path in ROOT.rglob("*.py") if ROOT / "cli" not in path.parents
    ]  # no layer follows cli
    assert not [p for p in library if imports_the_package_to_run(p.read_text(encoding="utf-8"))]
    assert not imports_the_package_to_run("if TYPE_CHECKING:\n    import bayeslife as bl")
    assert imports_the_package_to_run("def f():\n    import bayeslife as bl")
    assert imports_the_package_to_run("if TYPE_CHECKING:\n    pass\nelse:\n    import bayeslife as bl")


def modules_imported(source, package, known):
    """Yield the modules of ours that a module imports, also inside functions and for type checking."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in known)
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) - node.level + 1] if node.level else ()
            base = ".".join([*parent, *filter(None, [node.module])])
            for alias in node.names:
                yield from [name for name in (f"{base}.{alias.name}", base) if name in known][:1]


def sort_by_imports(sources):
    """Order modules, given as {path parts: source}, so that each follows what it imports."""
    names = {parts: ".".join(parts).removesuffix(".__init__") for parts in sources}
    known = set(names.values())
    graph = {names[p]: set(modules_imported(text, p[:-1], known)) for p, text in sources.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())


def test_no_module_imports_another_in_a_circle():
    paths = ROOT.rglob("*.py")
    sources = {p.relative_to(ROOT.parent).with_suffix("").parts: p.read_text(encoding="utf-8") for p in paths}
    assert len(sort_by_imports(sources)) == len(sources)


def test_the_check_sees_a_circle_through_a_function():
    with pytest.raises(graphlib.CycleError):
        sort_by_imports({("p", "a"): "from .b import f", ("p", "b"): "def f():\n    from . import a"})


def public_objects():
    found = {name: getattr(bl, name) for name in bl.__all__ if name not in MODULES}
    for module in MODULES:
        found |= {
            f"{module}.{name}": getattr(getattr(bl, module), name) for name in getattr(bl, module).__all__
        }
    for name, owner in list(found.items()):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            found |= {
                f"{name}.{key}": value for key, value in inspect.getmembers(owner) if not key.startswith("_")
            }
    return found


def describe(name, value):
    if not (inspect.isroutine(value) and callable(value)):
        return name
    parameters = [
        p.replace(annotation=p.empty, default=p.empty) for p in inspect.signature(value).parameters.values()
    ]
    return f"{name}{inspect.Signature([p for p in parameters if p.name != 'self'])}"


def test_the_public_names_are_those_promised():
    """A name or an argument may be added to the list, but none may leave it."""
    promised = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    assert sorted(describe(*item) for item in public_objects().items()) == promised


def test_public_names_have_docstrings_and_no_module_shadows_a_function():
    found = public_objects()
    described = {n: v for n, v in found.items() if inspect.isroutine(v) or isinstance(v, property | type)}
    assert not [name for name, value in described.items() if not value.__doc__]
    functions = {name for name, value in found.items() if inspect.isfunction(value) and "." not in name}
    assert not functions & {path.stem for path in ROOT.iterdir()}


def test_classical_work_imports_no_sampler():
    code = (
        "import bayeslife as bl, sys; bl.estimate([1, 2, 4], 'BXLL').law.mean();"
        "print(*{'pymc', 'pytensor', 'arviz', 'numba', 'pandas', 'matplotlib'} & sys.modules.keys())"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
