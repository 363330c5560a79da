"""The fixtures notice what they are there to notice."""

import os
import signal
import time

import psycopg
import pytest

from lib.process import CommandError


def test_a_killed_backend_is_trouble(make_cluster, make_db):
    cluster = make_cluster()
    os.kill(make_db(cluster).connect().info.backend_pid, signal.SIGKILL)
    # Until it is up again: a shutdown in the middle of its restart may not go through.
    deadline = time.monotonic() + 120
    while cluster.log().count("is ready to accept") < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert "terminated by signal 9" in cluster.take_trouble()


def test_a_leak_warning_is_trouble_but_a_statement_that_quotes_one_is_not(cluster, conn):
    with pytest.raises(psycopg.errors.SyntaxError):
        conn.execute("nonsense\nWARNING:  relcache reference leak")
    assert cluster.take_trouble() == ""
    conn.execute("DO $$ BEGIN RAISE WARNING 'relcache reference leak'; END $$")
    assert "reference leak" in cluster.take_trouble()


def test_a_standby_has_the_data_and_settings_of_its_primary(make_cluster, make_db, make_role):
    primary = make_cluster({"work_mem": "5MB"})
    db, role = make_db(primary), make_role(cluster=primary)
    standby = db.connect(role, make_cluster(primary=primary))
    query = "SELECT pg_is_in_recovery(), current_setting('work_mem'), current_user"
    assert standby.execute(query).fetchone() == (True, "5MB", role)


def test_a_failed_start_shows_the_log(make_cluster):
    with pytest.raises(CommandError, match="no_such_library"):
        make_cluster({"shared_preload_libraries": "no_such_library"})


@pytest.mark.parametrize(("fixture", "major"), [("venv", "2"), ("old_venv", "1")])
def test_the_servers_user_can_use_the_environments(request, server, fixture, major):
    python = request.getfixturevalue(fixture) / "bin/python"
    assert server.run(python, "-c", "import numpy; print(numpy.__version__)")[0] == major
