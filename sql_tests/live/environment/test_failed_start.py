"""A Python that cannot start is an error with a hint, and SQL goes on working."""

import pytest

from statements import block, check_usable, failure, value


@pytest.mark.parametrize(
    "environment",
    [{"PYTHONHOME": "/nonexistent"}, {"PYTHONHASHSEED": "bad"}, {"PYTHONMALLOC": "bad"}],
    ids=lambda environment: next(iter(environment)),
)
def test_an_unfit_environment(make_cluster, make_db, environment):
    conn = make_db(make_cluster(start=False).start(environment)).connect()
    for _ in range(2):
        error = failure(conn, block("pass"))
        assert error.diag.severity_nonlocalized == "ERROR"
        assert error.diag.message_primary.startswith("could not start Python: ")
        assert "PYTHONHOME" in error.diag.message_hint
    assert value(conn, "SELECT 1") == 1


def test_site_code_that_exits(make_cluster, make_db, server_dir):
    (server_dir / "sitecustomize.py").write_text("raise SystemExit(3)")
    conn = make_db(make_cluster(start=False).start({"PYTHONPATH": str(server_dir)})).connect()
    assert "could not start Python" in str(failure(conn, block("pass")))
    assert value(conn, "SELECT 1") == 1


def test_on_init_that_exits_is_tried_again(db):
    db.set("plcpy.on_init", "if not GD: GD['tried'] = True; raise SystemExit(3)")
    conn = db.connect()
    assert failure(conn, block("pass")).diag.message_primary == "SystemExit: 3"
    check_usable(conn)
