"""scripts/test finds each test by its name or its chapter, and refuses one that it would miss."""

from pathlib import Path

import pytest

from lib.chapters import Suites
from lib.process import CommandError

FILES = (
    "sql_tests/analytics/a.sql",
    "expected/analytics/a.out",
    "sql_tests/security/b.sql",
    "sql_tests/live/analytics/test_a.py",
    "sql_tests/live/analytics/test_c.py",
    "sql_tests/live/support/shared.py",
)


def suites_of(root: Path, *more: str) -> Suites:
    for name in (*FILES, *more):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return Suites(root)


@pytest.mark.parametrize(
    ("names", "regression", "live"),
    [
        ("", ["a", "b"], ["test_a.py", "test_c.py"]),
        ("a", ["a"], ["test_a.py"]),
        ("a::test_x", [], ["test_a.py::test_x"]),
        ("sql_tests/analytics/a.sql test_c.py", ["a"], ["test_c.py"]),
        ("analytics a", ["a"], ["test_a.py", "test_c.py"]),
        ("sql_tests/security/", ["b"], []),
    ],
)
def test_names(tmp_path: Path, names: str, regression: list[str], live: list[str]) -> None:
    paths = [f"{tmp_path}/sql_tests/live/analytics/{name}" for name in live]
    assert suites_of(tmp_path).select(names.split()) == (regression, paths)


@pytest.mark.parametrize("name", ["nothing", "python-package", "b::test_x"])
def test_a_name_that_selects_nothing(tmp_path: Path, name: str) -> None:
    with pytest.raises(CommandError, match=f"is named {name}"):
        suites_of(tmp_path).select(["a", name])


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("sql_tests/d.sql", "is in no chapter"),
        ("sql_tests/other/d.sql", "is in no chapter"),
        ("sql_tests/live/analytics/d.sql", "is in no chapter"),
        ("sql_tests/live/test_d.py", "is in no chapter"),
        ("sql_tests/live/support/test_d.py", "is in no chapter"),
        ("sql_tests/analytics/test_d.py", "is in no chapter"),
        ("expected/b.out", "is in no chapter"),
        ("expected/analytics/b.out", "has no test sql_tests/analytics/b.sql"),
        ("sql_tests/security/a.sql", "has the name of sql_tests/analytics/a.sql"),
        ("sql_tests/live/security/test_security.py", "has the name of a chapter"),
    ],
)
def test_a_misplaced_file(tmp_path: Path, file: str, message: str) -> None:
    with pytest.raises(CommandError, match=f"^{file} {message}"):
        suites_of(tmp_path, file)
