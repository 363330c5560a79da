"""The modules that 1.0's script and pickles name still import; new pickles name public ones."""

import ast
from typing import Any

import pytest

from lib.process import ROOT
from statements import block

# What was defined in each, and may be named from outside.
NAMES_IN_1_0 = {
    "plcpy._environment": "info",
    "plcpy._migrate": "migrate",
    "plcpy._adapter": "PyFormat Loader Dumper",
    "plcpy._adapters_map": "AdaptersMap _State",
    "plcpy._resolver": "Resolver Beneath",
    "plcpy._transformer": "Transformer RecursiveLoader RecursiveDumper",
    "plcpy.types._catalog": "Shape",
    "plcpy.types._decorator": "TypeDecorator",
    "plcpy.types._registry": "TypeInfo TypesRegistry",
}
UNMOVED = {
    "plcpy._element": "Element",
    "plcpy.dbapi._types": "Column",
    "plcpy.types._native": "NativeLoader ParameterDumper NoneDumper",
}


def test_every_moved_module_is_tried() -> None:
    start = ast.parse((ROOT / "src/python/plcpy/_engine/start.py").read_text())
    assigned = [node for node in start.body if isinstance(node, ast.Assign)]
    [moved] = [node.value for node in assigned if ast.unparse(node.targets[0]) == "_MOVED"]
    assert ast.literal_eval(moved).keys() == NAMES_IN_1_0.keys()


@pytest.mark.parametrize(("module", "names"), (NAMES_IN_1_0 | UNMOVED).items())
def test_a_new_backend_unpickles_the_old_name(conn: Any, module: str, names: str) -> None:
    body = f"""
import pickle
for name in {names.split()}:
    found = pickle.loads(b"c{module}\\n" + name.encode() + b"\\n.")
    assert found.__name__ == name and pickle.loads(pickle.dumps(found)) is found
"""
    conn.execute(block(body))


def test_public_classes_are_pickled_by_public_names(conn: Any) -> None:
    body = """
import pickle
from plcpy import adapt, dbapi, types
assert pickle.dumps(dbapi.Column, 0).split()[0] == b"cplcpy.dbapi"
for module in (adapt, types):
    for name in set(module.__all__) - {"Buffer"}:
        written = pickle.dumps(getattr(module, name), 0).decode()
        assert written.split()[:2] == ["c" + module.__name__, name], written
"""
    conn.execute(block(body))
