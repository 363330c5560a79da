"""The layering check of scripts/lint."""

import pytest

from lib.layers import problems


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
