"""The layering check of scripts/lint."""

import pytest

from lib.layers import package_problems, problems, script_problems


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("convert/a.cpp", '#include "pg/guard.h"\n#include "utils/array.h"', []),
        ("plcpy.cpp", '#include "call/scalar.h"', []),
        ("pg/a.h", "sigsetjmp(buffer, 0);", []),
        ("call/a.cpp", '// PG_TRY\n/* no\nlongjmp */ f("sigsetjmp");', []),
        ("pg/a.h", '\n#include "py/ref.h"', ["src/pg/a.h:2: pg/ may not include py/ref.h"]),
        ("pg/a.h", "#include <Python.h>", ["src/pg/a.h:1: pg/ may not include Python.h"]),
        ("plpy/a.h", '#include "call/b.h"', ["src/plpy/a.h:1: plpy/ may not include call/b.h"]),
        ("py/a.h", '#include "../b.h"', ["src/py/a.h:1: ../b.h is not written relative to src/"]),
        ("call/a.h", "/*\n*/\nPG_TRY();", ["src/call/a.h:3: PG_TRY belongs in src/pg/ only"]),
    ],
)
def test_problems(name, text, expected):
    assert list(problems(name, text)) == expected


def in_package(files: dict[str, str]) -> list[str]:
    return list(package_problems({f"plcpy/{name}": text for name, text in files.items()}))


@pytest.mark.parametrize(
    ("name", "module", "allowed"),
    [
        ("types/a.py", "plcpy._adapt.b", True),
        ("_adapt/a.py", "plcpy.types.b", False),
        ("_adapt/a.py", "plcpy.abc", False),
        ("_engine/a.py", "plcpy", False),
        ("_engine/a.py", "sqlalchemy.types", True),
        ("_tools/a.py", "plcpy.sqlalchemy", True),
        ("_tools/a.py", "plcpy._client.b", False),
        ("_client/a.py", "plcpy._client.b", True),
        ("_client/a.py", "plcpy.types.range", True),
        ("_client/a.py", "plcpy.types._native", False),
        ("_client/a.py", "plcpy._engine.source", False),
        ("__init__.py", "plcpy._client.b", True),
    ],
)
def test_the_order_of_the_package(name: str, module: str, allowed: bool) -> None:
    refusal = f"src/python/plcpy/{name}:1: {name.partition('/')[0]} may not import {module}"
    assert in_package({name: f"import {module}"}) == ([] if allowed else [refusal])


@pytest.mark.parametrize(
    "text",
    [
        "from plcpy.types.a import A",
        "from plcpy.types import a",
        "from . import a",
        "from ..types.a import A",
        "def f():\n    import plcpy.types.a",
        "if TYPE_CHECKING:\n    from plcpy.types.a import A",
        "importlib.import_module('plcpy.types.a')",
        "__import__('plcpy.types.a')",
    ],
)
def test_every_kind_of_import_closes_a_circle(text: str) -> None:
    files = {"types/a.py": "from plcpy.types import B", "types/__init__.py": "from .b import B"}
    assert in_package(files | {"types/b.py": ""}) == []
    circle = "plcpy.types -> plcpy.types.b -> plcpy.types.a -> plcpy.types"
    assert in_package(files | {"types/b.py": text}) == [
        f"src/python: a circle of imports: {circle}"
    ]


def test_a_new_folder_needs_a_place_in_the_order() -> None:
    assert in_package({"_new/a.py": ""}) == [
        "src/python/plcpy/_new/a.py: _new is not one of the layers in scripts/lib/layers.py"
    ]


def test_scripts_do_not_import_the_benchmark() -> None:
    text = "from . import bench\ndef f():\n    from bench.main import run"
    assert list(script_problems("lib/a.py", text)) == [
        "scripts/lib/a.py:3: bench/ uses scripts/, which may not import bench.main"
    ]
