"""The installed type stubs serve mypy, and describe the module that the server has."""

import ast
import os
import re
import subprocess

import pytest

from lib.process import ROOT

USER_MODULE = """\
import plpy
from plcpy import dbapi, errors
from plcpy.types.numeric import FloatLoader

def total(minimum: int) -> int:
    plpy.adapters.register_loader("numeric", FloatLoader)
    plan = plpy.prepare("SELECT $1 AS n", ["int"])
    try:
        with plpy.subtransaction(), plpy.cursor(plan, [minimum]) as rows:
            return sum(int(row["n"]) for row in rows)
    except plpy.spiexceptions.DivisionByZero as error:
        plpy.error("failed", detail=error, sqlstate=error.sqlstate)

def names(result: "plpy.PLyResult") -> list[str]:
    with dbapi.connect() as connection:
        try:
            connection.cursor("named").execute("SELECT %s", [1]).itersize = 5
        except errors.UniqueViolation as error:
            plpy.notice(error.diag.constraint_name)
    return result.colnames()

plpy.execute("SELECT $1", "not a list")  # wrong
plpy.notice("text", hunt="misspelt")  # wrong
plpy.spiexceptions.DivisionByNothing  # wrong
plpy.execute("SELECT 1").nrows().upper()  # wrong
dbapi.connect().cursor().itersize  # wrong
"""

MEMBERS = """
CREATE FUNCTION members(expression text) RETURNS text[] LANGUAGE plcpy AS $$
return [name for name in dir(eval(expression)) if not name.startswith("_")]
$$"""


@pytest.fixture
def stubs(server):
    return server.sharedir / "plcpy"


def test_mypy_finds_the_mistakes_and_no_others(stubs, venv, tmp_path):
    (tmp_path / "mine.py").write_text(USER_MODULE)
    command = [venv / "bin/mypy", "--strict", "mine.py"]
    environment = os.environ | {"MYPYPATH": str(stubs)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    found = {line.split(": ")[0] for line in done.stdout.splitlines() if ": error: " in line}
    lines = enumerate(USER_MODULE.splitlines(), 1)
    assert found == {f"mine.py:{n}" for n, line in lines if line.endswith("# wrong")}, done.stdout


def test_the_manuals_commands(db, conn, server, venv, tmp_path):
    page = (ROOT / "docs/package.md").read_text().partition("## Editors and type checkers")[2]
    [module] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "colours.py").write_text(module)
    stored = "CREATE FUNCTION plcpy_modules.pricing() RETURNS plcpy.module LANGUAGE plcpy AS"
    conn.execute(f"{stored} $${module}$$")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    path = f"{server.bindir}:{venv}/bin:{os.defpath}"
    environment = db.cluster.client_environment() | {"PATH": path, "PGDATABASE": db.name}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "pricing.py").read_text() == f"{module}\n"


def declared(body):
    """The public names that a stub's module or class has at run time."""
    names = set()
    for node in body:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                names.add(name)
            case ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]):
                names.add(name)
            case ast.ImportFrom(names=aliases):
                names.update(alias.asname for alias in aliases if alias.asname)
    return {name for name in names if not name.startswith(("_", "PLy"))}


@pytest.mark.parametrize(
    ("file", "class_name", "expression"),
    [
        ("__init__", None, "plpy"),
        ("spiexceptions", None, "plpy.spiexceptions"),
        ("__init__", "PLyResult", "plpy.execute('SELECT')"),
        ("__init__", "PLyPlan", "plpy.prepare('SELECT')"),
        ("__init__", "PLyCursor", "plpy.cursor('SELECT')"),
        ("__init__", "PLySubtransaction", "plpy.subtransaction()"),
    ],
)
def test_stubs_name_what_the_server_has(stubs, conn, file, class_name, expression):
    body = ast.parse((stubs / f"plpy/{file}.pyi").read_text()).body
    if class_name:
        [body] = [node.body for node in body if getattr(node, "name", None) == class_name]
    conn.execute(MEMBERS)
    assert declared(body) == set(conn.execute("SELECT members(%s)", [expression]).fetchone()[0])
