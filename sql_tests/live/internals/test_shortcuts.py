"""Generated programs do the same with plcpy.shortcuts on and off.

    PLCPY_SEED=7 PLCPY_PROGRAMS=500 scripts/test shortcuts --pytest --timeout=0

runs that many programs from that seed. A failure shows a shortened program and what differs.
"""

import difflib
import os
import re
from collections import Counter
from pathlib import Path

import psycopg
import pytest

from shortcut_programs import CALLS, READING_WAYS, STATEMENTS, WAYS, generate
from shortcut_topics import COMMON, ROLES, TOPICS
from statements import define, value

SEED = os.environ.get("PLCPY_SEED", "1")
PROGRAMS = int(os.environ.get("PLCPY_PROGRAMS", "24"))
SHRINKING_TRIALS = 80

RUN = "import ast, shortcut_steps; shortcut_steps.run(ast.literal_eval(steps))"
TABLES = """
    SELECT oid::regclass::text, relkind FROM pg_class
    WHERE relkind IN ('r', 'S') AND relnamespace::regnamespace::text !~ '^(pg_cat|information_)'
    ORDER BY 1"""


def groups(program):
    """Each group's manner and its numbered steps. A step from elsewhere ends the transaction."""
    found = [("statements", [])]
    for number, step in enumerate(program):
        if step.form == "group":
            found.append((step.text, []))
        elif step.form == "elsewhere":
            found += [("elsewhere", [(number, step)]), (found[-1][0], [])]
        else:
            found[-1][1].append((number, step))
    return [(manner, steps) for manner, steps in found if steps]


class Run:
    """Runs a program, and keeps in `lines` all that can be seen of it."""

    def __init__(self, conn, other):
        self.conn, self.other = conn, other
        self.lines = []
        conn.add_notice_handler(lambda said: self.note(f"{said.severity} {said.message_primary}"))

    def note(self, line):
        line = re.sub(r"(pg_temp_|unnamed portal )\d+", r"\1N", line.removeprefix("INFO "))
        is_error = re.match(r"(step \d+ )?failed", line)
        self.lines.append(re.sub(r"\b\d{5,}\b(?! \w+: )", "OID", line) if is_error else line)

    def attempt(self, statement, parameters=None, number=None, conn=None):
        label = "" if number is None else f"step {number} "
        try:
            cursor = (conn or self.conn).execute(statement, parameters)
        except psycopg.Error as error:
            if error.sqlstate is None or self.conn.closed:
                raise
            self.note(f"{label}failed {error.sqlstate} ERROR: {error.diag.message_primary}")
            return False
        if label:
            self.note(f"{label}gave {cursor.statusmessage}")
        return True

    def call(self, manner, steps):
        codes = [(n, s.text if s.form == "python" else f"sql({s.text!r})") for n, s in steps]
        return self.attempt(CALLS[manner], [repr(codes)])

    def statement(self, number, step):
        if step.form == "python":
            return self.call("function", [(number, step)])
        return self.attempt(step.text, number=number)

    def group(self, manner, steps):
        if manner in CALLS:
            self.call(manner, steps)
        elif manner == "elsewhere":
            self.attempt(steps[0][1].text, number=steps[0][0], conn=self.other)
        elif manner == "statements":
            for number, step in steps:
                self.statement(number, step)
        else:
            self.conn.execute("BEGIN")
            for number, step in steps:
                if step.form == "sql":
                    self.conn.execute("SAVEPOINT step")
                if not self.statement(number, step):
                    self.attempt("ROLLBACK TO step")
            self.attempt("COMMIT" if manner == "transaction" else "ROLLBACK")

    def contents(self):
        self.conn.execute("RESET SESSION AUTHORIZATION; RESET ALL")
        for name, kind in self.conn.execute(TABLES).fetchall():
            row = "last_value" if kind == "S" else "whole"
            for (text,) in self.conn.execute(f"SELECT {row}::text FROM {name} whole ORDER BY 1"):
                self.note(f"{name} holds {text}")


class Arena:
    """A cluster in which each run starts from the same database and the same roles."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.admin = self.connect("postgres")
        self.admin.execute("CREATE DATABASE model")
        with self.connect("model") as conn:
            conn.execute(f"CREATE EXTENSION plcpy; {COMMON}")
            steps = (Path(__file__).parents[1] / "support/shortcut_steps.py").read_text()
            define(conn, "plcpy_modules.shortcut_steps() RETURNS plcpy.module", steps)
            define(conn, "run(steps text) RETURNS void", RUN)
            define(conn, "run_native(steps text) RETURNS void", "# plcpy: native", RUN)
            conn.execute(f"CREATE PROCEDURE run_procedure(steps text) LANGUAGE plcpy AS '{RUN}'")
            conn.execute(";".join(topic.setup for topic in TOPICS.values()))

    def connect(self, database):
        conninfo = self.cluster.conninfo(database)
        return psycopg.connect(conninfo, autocommit=True, prepare_threshold=None)

    def observe(self, program, shortcuts):
        self.admin.execute("DROP DATABASE IF EXISTS trial")
        self.admin.execute("CREATE DATABASE trial TEMPLATE model")
        self.admin.execute(f"{ROLES}; ALTER DATABASE trial SET plcpy.shortcuts = {shortcuts}")
        with self.connect("trial") as conn, self.connect("trial") as other:
            run = Run(conn, other)
            for manner, steps in groups(program):
                run.group(manner, steps)
            conn.execute("RESET SESSION AUTHORIZATION; LOAD 'plcpy'")
            setting = "SELECT setting FROM pg_settings WHERE name = 'plcpy.shortcuts'"
            assert value(conn, setting) == shortcuts
            run.contents()
        return run.lines

    def compare(self, program):
        """What was seen without shortcuts, and the lines that differ with them."""
        off, on = self.observe(program, "off"), self.observe(program, "on")
        return off, list(difflib.unified_diff(off, on, "off", "on", n=0, lineterm=""))


def shrink(arena, program, difference):
    """Leaves out ever smaller runs of steps, for as long as something still differs."""
    if first := re.search(r"^[-+]step (\d+)", "\n".join(difference), re.MULTILINE):
        shorter = program[: int(first[1]) + 1]
        if found := arena.compare(shorter)[1]:
            program, difference = shorter, found
    size, start = len(program) // 2, 0
    for _ in range(SHRINKING_TRIALS):
        if start >= len(program):
            size, start = size // 2, 0
        if size == 0:
            break
        shorter = program[:start] + program[start + size :]
        if found := arena.compare(shorter)[1]:
            program, difference = shorter, found
        else:
            start += size
    return program, difference


def report(name, program, difference):
    steps = [f"{number:>4} {step}" for number, step in enumerate(program)]
    lines = [line[:600] for line in difference[:20]]
    return "\n".join([f"{name} differs. Shortened, it is:", *steps, *lines])


@pytest.fixture
def arena(make_cluster):
    # Autovacuum would invalidate plans at moments of its own.
    made = Arena(make_cluster({"autovacuum": "off", "jit": "off"}))
    with made.admin:
        yield made


def test_programs_cannot_see_the_shortcuts(arena):
    tried, worked, outcomes = {*CALLS, *STATEMENTS, *WAYS, *READING_WAYS}, set(), Counter()
    for number in range(PROGRAMS):
        program = generate(f"{SEED} {number}")
        lines, difference = arena.compare(program)
        if difference:
            name = f"Program {number} of PLCPY_SEED={SEED}"
            pytest.fail(report(name, *shrink(arena, program, difference)), pytrace=False)
        succeeded = {int(line.split()[1]) for line in lines if re.match(r"step \d+ gave", line)}
        for manner, steps in groups(program):
            for index, step in steps:
                tried |= {manner, *step.kinds}
                worked |= {manner, *step.kinds} if index in succeeded else set()
                outcomes[index in succeeded] += 1
    # Programs whose steps mostly fail, or never do, are not reaching the code.
    assert worked == tried
    assert outcomes[True] > 4 * outcomes[False] > 0, outcomes
