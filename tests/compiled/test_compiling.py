"""Compiled code follows its sources, and does not rest on Numba's private names."""

import ast
import math
import shutil
import subprocess
import sys
from importlib.util import find_spec, resolve_name
from pathlib import Path

import pytest

import whalemse
from whalemse._compiled.sources import sources_of

PACKAGE = Path(whalemse.__file__).parent
SUM_OF_EXPONENTIALS = """
import sys
from whalemse._compiled import kernel, routine
from whalemse._compiled.lanes import aligned_zeros, pointer, prefetch, total
from whalemse._compiled.special import exp

@routine
def summed(values):
    prefetch(values, 0)
    return total(exp(values[0]))

@kernel
def of_array(array):
    return summed(pointer(array))

array = aligned_zeros(1)
array[0] = range(8)
print(of_array(array), "whalemse._compiled.internals" in sys.modules, len(of_array.stats.cache_hits))
"""


def output_of(script):
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("change", "uses_private_names"),
    [
        ("", True),
        ("del numba.core.caching.FunctionCache", False),
        ("del numba.core.cpu.CPUTargetOptions.__mro__[1]._nrt", False),
    ],
)
def test_a_numba_with_other_private_names_compiles_and_caches(write, change, uses_private_names):
    script = write("sums.py", f"import numba.core.ccallback\n{change}\n{SUM_OF_EXPONENTIALS}")
    for cache_hits in "01":
        total, *rest = output_of(script)
        assert float(total) == pytest.approx((math.e**8 - 1) / (math.e - 1), rel=1e-8)
        assert rest == [str(uses_private_names), cache_hits]


def test_an_edit_to_a_module_in_another_package_is_compiled(write, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "whalemse", ignore=shutil.ignore_patterns("__pycache__", "_data"))
    write("whalemse/_stocks/near.py", "from whalemse._surveys import far\nWHALES = far.WHALES\n")
    script = write(
        "count.py",
        "from whalemse._compiled import kernel\nfrom whalemse._stocks.near import WHALES\n"
        "print(kernel(lambda: WHALES)())",
    )
    for whales in ("1", "20"):
        write("whalemse/_surveys/far.py", f"WHALES = {whales}")
        assert output_of(script) == [whales]


def imports_of(node, package):
    """The modules that Python's own parser finds, outside functions and `if TYPE_CHECKING`."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield module
        if module.startswith("whalemse") and find_spec(module).submodule_search_locations:
            yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.FunctionDef) and "TYPE_CHECKING" not in ast.unparse(getattr(node, "test", [])):
        for child in ast.iter_child_nodes(node):
            yield from imports_of(child, package)


def test_the_digest_misses_no_form_of_import_that_compiled_code_uses():
    with_kernels = [path for path in PACKAGE.rglob("*.py") if "@kernel" in path.read_text("utf-8")]
    assert PACKAGE / "_stocks/lagged.py" in sources_of(PACKAGE / "_conditioning/fast/lagged.py")
    for path in set().union(*map(sources_of, with_kernels)):
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        for module in imports_of(ast.parse(path.read_text("utf-8")), package):
            if module.startswith("whalemse") and (found := find_spec(module)):
                assert Path(found.origin) in sources_of(path), f"{path} imports {module} in a way that is missed"


def test_the_command_says_once_that_it_compiles_and_then_no_more(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))
    run = "run T1-D1 -p no-strikes --set model=aggregated --years 2 --replicates 1 --no-report --out"
    for told in (1, 0):
        words = [sys.executable, "-m", "whalemse", *run.split(), tmp_path / f"out-{told}"]
        done = subprocess.run(words, capture_output=True, text=True, check=True)
        assert done.stderr.count("Compiling") == told
