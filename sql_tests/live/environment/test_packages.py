"""plcpy.venv, plcpy.python_path, plcpy.info() and the hint on a failed import."""

import os
import subprocess
import sys
import zipfile

import pytest

from environments import failure, make_venv, py, py_in_worker, with_functions, write

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"

# A build backend that needs nothing from a registry. Its editable wheel holds FILES.
BACKEND = """
import zipfile

def build_editable(wheel_directory, config_settings=None, metadata_directory=None):
    name, info = "tariff-1.0-py3-none-any.whl", "tariff-1.0.dist-info"
    files = FILES | {
        f"{info}/METADATA": "Metadata-Version: 2.1\\nName: tariff\\nVersion: 1.0\\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n",
    }
    files[f"{info}/RECORD"] = "".join(f"{path},,\\n" for path in [*files, f"{info}/RECORD"])
    with zipfile.ZipFile(f"{wheel_directory}/{name}", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
    return name
"""
FINDER = """
import importlib.machinery, sys

class Finder:
    def find_spec(name, path=None, target=None):
        if name == "tariff":
            return importlib.machinery.PathFinder.find_spec(name, [{directory!r}])

sys.meta_path.append(Finder)
"""


@pytest.fixture
def db(db):
    return with_functions(db)


def info(conn):
    cursor = conn.execute("SELECT * FROM plcpy.info()")
    return dict(zip((column.name for column in cursor.description), cursor.fetchone(), strict=True))


def make_project(directory, style):
    """Build backends make a project editable with a path or with an import hook."""
    source = directory / "src"
    write(source / "tariff.py", "RATE = 1")
    files = {"tariff.pth": str(source)}
    if style == "hook":
        hook = FINDER.format(directory=str(source))
        files = {"tariff.pth": "import tariff_finder", "tariff_finder.py": hook}
    write(directory / "backend.py", f"FILES = {files!r}\n{BACKEND}")
    system = 'requires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    write(directory / "pyproject.toml", f"[build-system]\n{system}")
    return source / "tariff.py"


@pytest.mark.parametrize(("tool", "style"), [("pip", "path"), ("uv", "path"), ("uv", "hook")])
def test_an_editable_install(db, server, server_dir, venv, tool, style):
    target, project = server_dir / "venv", server_dir / "project"
    module = make_project(project, style)
    python = ["--python", target / "bin/python"]
    if tool == "uv":
        uv = [venv / "bin/uv", "--quiet", "--offline", "--no-cache", "--no-config"]
        subprocess.run([*uv, "venv", "--python", server.python, target], check=True)
        install = [*uv, "pip", "install", *python]
    else:
        make_venv(server, target)
        install = [venv / "bin/python", "-m", "pip", "--quiet", *python, "install"]
    subprocess.run([*install, "--no-index", "--no-build-isolation", "-e", project], check=True)
    db.set("plcpy.venv", target)
    source = "import tariff; from importlib.metadata import version; tariff.RATE, version('tariff')"
    assert py(db.connect(), source) == "(1, '1.0')"
    module.write_text("RATE = 22")
    assert py(db.connect(), source) == "(22, '1.0')"
    child = "import sys, tariff\\nprint(sys.prefix, tariff.RATE, end='')"
    run = f'import subprocess, sys; subprocess.check_output([sys.executable, "-c", "{child}"])'
    assert py(db.connect(), run) == str(f"{target} 22".encode())


def test_a_venv_for_each_database_and_role(make_db, make_role, server, server_dir):
    databases = {name: with_functions(make_db()) for name in ("first", "second")}
    for name in (*databases, "third, née rôle"):
        make_venv(server, server_dir / name, edition=f"NAME = {name!a}")
    for name, db in databases.items():
        db.set("plcpy.venv", server_dir / name)
    role = make_role()
    db.psql(f"ALTER ROLE {role} SET plcpy.venv = '{server_dir}/third, née rôle'")
    source = "import edition; edition.NAME"
    for name, db in databases.items():
        assert [run(db.connect(), source) for run in (py, py_in_worker)] == [name, name]
        assert py(db.connect(role), source) == "third, née rôle"
    assert "edition" in failure(with_functions(make_db()).connect(), source).message_primary


def test_two_versions_of_a_compiled_package(make_db, venv, old_venv):
    connections = []
    for each in (old_venv, venv):
        db = with_functions(make_db())
        db.set("plcpy.venv", each)
        connections.append(db.connect())
    source = "import numpy; numpy.__version__[0], int(numpy.arange(5).sum())"
    assert [py(conn, source) for conn in connections] == ["('1', 10)", "('2', 10)"]


def test_the_order_of_the_path(db, server, server_dir):
    system = info(db.connect())["path"]
    packages = make_venv(server, server_dir / "venv", colorsys="raise SystemExit")
    write(packages / "more.pth", f"# a comment\n{server_dir}\n/absent\nimport sys; sys.seen = 1\n")
    db.set("plcpy.venv", server_dir / "venv")
    db.set("plcpy.python_path", "/first::/second")
    conn = db.connect()
    standard = [entry for entry in system if not entry.endswith("-packages")]
    added = [str(packages), str(server_dir)]
    assert info(conn)["path"] == ["/first", "/second", *standard, *added, *system[len(standard) :]]
    assert py(conn, "import colorsys, sys; sys.seen, sys.prefix") == f"(1, '{server_dir}/venv')"


def test_python_path_takes_directories_and_archives(db, server_dir):
    write(server_dir / "first/shared.py", "PLACE = 'first'")
    with zipfile.ZipFile(server_dir / "second.zip", "w") as archive:
        for name in ("shared", "zipped"):
            archive.writestr(f"{name}.py", "PLACE = 'second'")
    db.set("plcpy.python_path", f"{server_dir}/first:{server_dir}/second.zip")
    source = "import shared, zipped; shared.PLACE, zipped.PLACE"
    assert py(db.connect(), source) == "('first', 'second')"


def test_a_relative_path_starts_at_the_data_directory(make_cluster, make_db, server):
    db = with_functions(
        make_db(make_cluster({"plcpy.venv": "../env", "plcpy.python_path": "../own"}))
    )
    make_venv(server, db.cluster.directory / "env", first="N = 1")
    write(db.cluster.directory / "own/second.py", "N = 2")
    assert py(db.connect(), "import first, second; first.N, second.N") == "(1, 2)"


def test_a_package_that_is_installed_later(db, server, server_dir):
    packages = make_venv(server, server_dir)
    db.set("plcpy.venv", server_dir)
    conn = db.connect()
    failure(conn, "import late; 1")
    write(packages / "late.py", "HERE = True")
    os.utime(packages, (0, 0))
    assert py(conn, "import late; late.HERE") == "True"


@pytest.mark.parametrize("name", ["absent", "."])
def test_not_a_venv(db, server, server_dir, name):
    db.set("plcpy.venv", server_dir / name)
    conn = db.connect()
    for _ in range(2):
        error = failure(conn)
        assert error.sqlstate == "22023"
        assert f'"{server_dir / name}" is not a virtual environment' in error.message_primary
        assert "No such file or directory" in error.message_detail
    # The hint is a command that works, and the connection can then go on.
    command = error.message_hint.partition(": ")[2].split()[:-1]
    subprocess.run([*command, "--without-pip", server_dir / name], check=True)
    assert info(conn)["venv"] == str(server_dir / name)


@pytest.mark.parametrize("key", ["version", "version_info"])
def test_a_venv_for_another_python(db, server_dir, key):
    write(server_dir / "pyvenv.cfg", f"home = /usr/bin\n{key} = 3.9.2\n")
    (server_dir / "lib/python3.9/site-packages").mkdir(parents=True)
    db.set("plcpy.venv", server_dir)
    error = failure(db.connect())
    assert error.sqlstate == "22023"
    assert error.message_primary.endswith(f"is for Python 3.9, but plcpy uses Python {VERSION}")


@pytest.mark.parametrize("closed", [".", "lib"])
def test_a_venv_that_the_server_may_not_read(db, server, server_dir, closed):
    make_venv(server, server_dir / "venv")
    db.set("plcpy.venv", server_dir / "venv")
    (server_dir / "venv" / closed).chmod(0)
    error = failure(db.connect())
    (server_dir / "venv" / closed).chmod(0o755)
    assert error.message_primary.endswith("that the server can read")
    assert "Permission denied" in error.message_detail


def test_info_with_no_venv(db, make_role):
    conn = db.connect(make_role())
    found = info(conn)
    query = "SELECT extversion FROM pg_extension WHERE extname = 'plcpy'"
    assert (found["version"], found["venv"]) == (conn.execute(query).fetchone()[0], None)
    assert str(found["path"]) == py(conn, "import sys; sys.path")
    assert found["executable"] == py(conn, "import sys; sys.executable")
    run = "import subprocess, sys; subprocess.check_output([sys.executable, '-V'], text=True)"
    assert py(conn, run) == f"Python {found['python_version']}\n"
    assert found["python_version"].startswith(f"{VERSION}.")


@pytest.mark.parametrize("has_venv", [False, True])
def test_the_hint_shows_what_info_does(db, venv, has_venv):
    db.set("plcpy.venv", venv if has_venv else "")
    conn = db.connect()
    error, found = failure(conn, "import absent; 1"), info(conn)
    assert error.message_primary == "ModuleNotFoundError: No module named 'absent'"
    assert f"Python {found['python_version']} " in error.message_hint
    assert ":".join(found["path"]) in error.message_hint
    assert (
        f'plcpy.venv is "{venv}"' if has_venv else "plcpy.venv is not set"
    ) in error.message_hint
    assert failure(conn, "from os import absent; 1").message_hint is None


def test_a_directive_that_needs_a_missing_package_has_the_hint(db, server_dir):
    write(server_dir / "numpy.py", "raise ModuleNotFoundError('No module named numpy')")
    db.set("plcpy.python_path", server_dir)
    block = "DO LANGUAGE plcpy $$# plcpy: numpy\npass$$"
    error = failure(db.connect(), block, lambda conn, source: conn.execute(source))
    assert "plcpy.venv" in error.message_hint


@pytest.mark.parametrize("first", ["plcpy", "plpython3u"])
def test_beside_plpython(db, plpython, server, server_dir, first):
    make_venv(server, server_dir, edition="NAME = 'ours'")
    db.set("plcpy.venv", server_dir)
    conn = db.connect()
    conn.execute(f"DO LANGUAGE {first} 'pass'")
    assert py(conn, "import edition, sys; edition.NAME, sys.executable") == str(
        ("ours", f"{server_dir}/bin/python")
    )
