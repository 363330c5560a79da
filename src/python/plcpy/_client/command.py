"""The `plcpy` command."""

import argparse
import os
import sys
from pathlib import Path

import _plcpy
from plcpy._client.problem import Problem
from plcpy._client.project import Project, read_project
from plcpy._client.script import script


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plcpy",
        description="Turns Python files into stored modules, and the functions that they "
        "decorate with @plcpy.function into SQL functions.",
    )
    parser.add_argument("--version", action="version", version=f"plcpy {_plcpy.version}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, does in [
        ("sql", "print a script, for a migration tool"),
        ("deploy", "apply the files to a database, in one transaction"),
    ]:
        command = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        command.add_argument(
            "paths",
            nargs="+",
            type=Path,
            metavar="FILE_OR_PACKAGE",
            help="a .py file, or a package's directory",
        )
    deploy = commands.choices["deploy"]
    deploy.add_argument(
        "--dsn", default="", help="a connection string or URL (default: libpq's PG* variables)"
    )
    deploy.add_argument(
        "--drop",
        action="store_true",
        help="drop what the files no longer define, and what cannot be changed in place",
    )
    return parser


def _print_script(project: Project) -> None:
    """As bytes, so that neither the locale nor the platform's line ends can change a module."""
    sys.stdout.buffer.write(script(project).encode())
    sys.stdout.buffer.flush()


def _deploy(project: Project, dsn: str, drop: bool) -> None:
    try:
        from plcpy._client.deploy import deploy
    except ImportError as error:
        raise Problem(f'deploy needs psycopg; pip install "psycopg[binary]"\n{error}') from None
    report = deploy(project, dsn, drop)
    encoding = sys.stdout.encoding
    for change in report.changes:
        print(change.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    for what in report.left:
        print(f"plcpy: kept {what}, which the files no longer define; see --drop", file=sys.stderr)


def main() -> int:
    options = _parser().parse_args()
    try:
        project = read_project(options.paths)
        if options.command == "sql":
            _print_script(project)
        else:
            _deploy(project, options.dsn, options.drop)
    except BrokenPipeError:
        # Or Python would fail again as it flushes the stream on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Problem, OSError) as error:
        print(f"plcpy: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("plcpy: interrupted", file=sys.stderr)
        return 130
    return 0
