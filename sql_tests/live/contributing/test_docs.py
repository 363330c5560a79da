"""Runs the SQL examples of README.md and docs/*.md. For one page: `scripts/test docs -k PAGE`.

The ```sql blocks of a page run in order, in one psql session, in a cluster of the page's own. The
database is named `app`, has plcpy.venv set to the test environment, and has the extension unless
the page creates it. An ERROR fails the test.

A ```text block (or one with no language) straight after an example, with only blank lines between,
is its result: the end of what `psql -q` prints for it, messages included. Padding, rules and
"(N rows)" do not count, an error's CONTEXT may be left out, and `...` stands for any text.

HTML comments just before a block say more about it:

    <!-- test: fails -->          it must raise an ERROR; show the error as its result
    <!-- test: needs NAME -->     the page is skipped on a server without that extension;
                                  plpython3u is also installed before the page starts
    <!-- test: undone -->         it is rolled back, as for a setting that names a made-up path
    <!-- test: setup SQL -->      SQL that the reader need not see, run first; it may span lines
"""

import re
import subprocess
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
EXAMPLE = re.compile(
    r"""(?P<comments>(?:<!--\ test:(?:(?!-->).)*-->\s*)*)
        ^(?P<indent>\ *)```sql\n(?P<sql>.*?)^(?P=indent)```$
        (?:\s*^\ *```(?:text)?\n(?P<shown>.*?)^\ *```$)?""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
COMMENT = re.compile(r"<!-- test:\s*(\w+)\s*(.*?)\s*-->", re.DOTALL)
ERROR = re.compile(r"^(psql:\S* )?(ERROR:|FATAL:|error:|invalid command)", re.MULTILINE)
END = "== the end of an example =="


@dataclass
class Example:
    line: int
    sql: str
    shown: str | None
    marks: list[tuple[str, str]]

    def marked(self, word):
        return [argument for mark, argument in self.marks if mark == word]

    def script(self):
        sql = f"BEGIN;\n{self.sql}\n;ROLLBACK" if self.marked("undone") else self.sql
        return "\n;\n".join([*self.marked("setup"), sql, f"\\echo {END}\n"])

    def problem(self, output):
        if bool(ERROR.search(output)) != bool(self.marked("fails")):
            return "should fail" if self.marked("fails") else "fails"
        if self.shown is not None and not ends_with(output, self.shown):
            return "does not give the result shown"
        return None


def examples(page):
    found = [
        Example(
            line=page.count("\n", 0, match.start("sql")),
            sql=textwrap.dedent(match["sql"]),
            shown=match["shown"],
            marks=COMMENT.findall(match["comments"]),
        )
        for match in EXAMPLE.finditer(page)
    ]
    marks = [mark for example in found for mark, _ in example.marks]
    assert set(marks) <= {"fails", "needs", "undone", "setup"}, "unknown test comment"
    assert len(marks) == page.count("<!-- test:"), "a test comment is not just before an example"
    assert len(found) == page.lower().count("```sql"), "an example's fence is malformed"
    return found


def essence(output):
    lines = (re.sub(r" ?\| ?", "|", " ".join(line.split())) for line in output.splitlines())
    return "\n".join(line for line in lines if not re.fullmatch(r"[-+]*|\(\d+ rows?\)", line))


def ends_with(output, shown):
    pattern = ".*".join(map(re.escape, essence(shown).split("...")))
    return re.search(rf"(\A|\n){pattern}(\nCONTEXT:.*)?\Z", essence(output), re.DOTALL) is not None


def problems(found, cluster, database):
    done = subprocess.run(
        [cluster.server.bindir / "psql", "-Xq", "-d", database],
        input="".join(example.script() for example in found),
        env=cluster.client_environment() | {"PGCLIENTENCODING": "UTF8"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    outputs = done.stdout.split(f"{END}\n")
    assert len(outputs) == len(found) + 1, f"psql stopped early:\n{outputs[-1]}"
    return [
        f"the example at line {example.line} {problem}:\n{output}"
        for example, output in zip(found, outputs, strict=False)
        if (problem := example.problem(output))
    ]


PAGES = [
    path
    for path in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
    if "```sql" in path.read_text(encoding="utf-8").lower()
]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_page(path, server, make_cluster, venv, request):
    found = examples(path.read_text(encoding="utf-8"))
    needs = {name for example in found for name in example.marked("needs")}
    if missing := [name for name in needs if not server.has_extension(name)]:
        pytest.skip(f"this server has no {missing[0]}")
    cluster = make_cluster()
    cluster.psql("CREATE DATABASE app")
    if "plpython3u" in needs:
        request.getfixturevalue("needs_plpython")
        cluster.psql("CREATE EXTENSION plpython3u", "app")
    if not any("CREATE EXTENSION plcpy;" in example.sql for example in found):
        cluster.psql("CREATE EXTENSION plcpy", "app")
    cluster.psql(f"ALTER DATABASE app SET plcpy.venv = '{venv}'")
    if wrong := problems(found, cluster, "app"):
        pytest.fail(f"{path.name}: " + "\n".join(wrong), pytrace=False)


@pytest.mark.parametrize(
    ("comment", "sql", "shown", "problem"),
    [
        ("", "SELECT 1 AS a, 22 AS b;", " a | b\n---+---\n 1 | 22\n(1 row)", None),
        ("", "SELECT 21 AS a;", "1", "does not give"),
        ("", "VALUES (1), (2);", "column1\n1", "does not give"),
        ("", "VALUES (1), (2), (3);", "column1\n...\n3", None),
        ("", "SELECT 1 / 0;", "ERROR:  division by zero", "fails"),
        ("<!-- test: fails -->", "SELECT 1 / 0;", "ERROR:  division by zero", None),
        ("<!-- test: fails -->", "SELECT 1;", "1", "should fail"),
        ("<!-- test: setup CREATE VIEW v AS\nSELECT 5 -->", "TABLE v;", "5", None),
    ],
)
def test_the_checks_themselves(db, comment, sql, shown, problem):
    page = f"{comment}\n```sql\n{sql}\n```\n\n```text\n{shown}\n```\n"
    found = problems(examples(page), db.cluster, db.name)
    assert [problem in text for text in found] == ([True] if problem else [])
