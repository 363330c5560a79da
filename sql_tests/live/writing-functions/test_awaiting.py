"""Bodies that await at the top level."""

import pytest

from statements import (
    CANCELED,
    STARTED,
    WORK,
    block,
    cancel,
    check_usable,
    define,
    evaluate,
    failure,
    notices,
    value,
)

SETUP = "import asyncio\n# plcpy: body"
TURN = "await asyncio.sleep(0)"
# Gives whatever is left in the loop the time to run.
SPIN = block(SETUP, "await asyncio.sleep(0.05)")


@pytest.fixture
def log(conn):
    conn.execute("CREATE TABLE log (n int)")
    return lambda: value(conn, "SELECT array(SELECT n FROM log ORDER BY 1)")


def test_each_form(conn):
    body = """
        import asyncio, contextlib
        async def numbers():
            yield 1
            yield plpy.execute("SELECT 2 AS n")[0]["n"]
        async with contextlib.AsyncExitStack():
            async for last in numbers():
                pass
        return last, [n async for n in numbers()], await asyncio.to_thread(abs, -3)
    """
    assert evaluate(conn, body) == "(2, [1, 2], 3)"


def test_each_kind_of_function(conn, log):
    define(conn, "t() RETURNS trigger", SETUP, TURN, "TD['new']['n'] += 1; return 'MODIFY'")
    conn.execute("CREATE TRIGGER t BEFORE INSERT ON log FOR EACH ROW EXECUTE FUNCTION t()")
    write = "plpy.execute('INSERT INTO log VALUES (1)')"
    conn.execute(block(SETUP, write, TURN, "plpy.commit()", write, TURN, "plpy.rollback()"))
    assert log() == [2]
    define(conn, "s() RETURNS SETOF int", SETUP, TURN, "return [1, 2]")
    define(conn, "w(n int) RETURNS int WINDOW", SETUP, TURN, "return [sum(n)] * len(n)")
    assert value(conn, "SELECT w(s) OVER () FROM s()") == 3


def test_one_loop_serves_the_section_and_every_call(conn):
    setup = """
        import asyncio, decimal
        decimal.getcontext().prec = 3
        loop, jobs = asyncio.get_running_loop(), asyncio.Queue()
        async def work():
            while True:
                n, answer = await jobs.get()
                answer.set_result(plpy.execute("SELECT $1 * 2 AS n", [n])[0]["n"])
        worker = asyncio.create_task(work())
        # plcpy: body
        assert asyncio.get_running_loop() is loop and decimal.getcontext().prec == 3
        await jobs.put((n, answer := loop.create_future()))
        return await answer
    """
    define(conn, "f(n int) RETURNS int", setup)
    assert [value(conn, f"SELECT f({n})") for n in (1, 2)] == [2, 4]


def test_only_the_section_awaits(conn):
    text = "import asyncio\nn = await asyncio.sleep(0, 4)\n# plcpy: body"
    assert evaluate(conn, text, "return asyncio.run(asyncio.sleep(0, n))") == "4"


@pytest.mark.parametrize(
    ("outer", "inner"),
    [("await ", "await "), ("await ", "asyncio.run"), ("asyncio.run", "await ")],
)
def test_one_calls_another(conn, outer, inner):
    define(conn, "f(n int) RETURNS int", SETUP, f"return {inner}(asyncio.sleep(0, n))")
    body = """
        async def one(n):
            await asyncio.sleep(0)
            result = plpy.execute("SELECT f($1) AS n", [n])[0]["n"]
            await asyncio.sleep(0)
            return result
        async def ask():
            return await asyncio.gather(*map(one, range(4)))
    """
    assert evaluate(conn, SETUP, body, f"return {outer}(ask())") == "[0, 1, 2, 3]"


def test_recursion_keeps_each_calls_arguments(conn):
    body = """
        async def down():
            await asyncio.sleep(0)
            return plpy.execute("SELECT f($1) AS n", [n - 1])[0]["n"] + n
        return sum(await asyncio.gather(down(), down())) if n else 0
    """
    define(conn, "f(n int) RETURNS int", SETUP, body)
    assert value(conn, "SELECT f(3)") == 22


def test_a_callers_task_does_not_run_inside_the_function_that_it_calls(conn, log):
    define(conn, "fails() RETURNS int", SETUP, "await asyncio.sleep(0.05); 1 / 0")
    body = """
        async def write():
            await asyncio.sleep(0.01)
            plpy.execute("INSERT INTO log VALUES (1)")
        task = asyncio.create_task(write())
        await asyncio.sleep(0)
        try:
            plpy.execute("SELECT fails()")
        except plpy.SPIError:
            await task
    """
    conn.execute(block(SETUP, body))
    assert log() == [1]


def test_a_task_that_is_left_over_may_not_query(conn, log):
    body = """
        async def write():
            plpy.execute("INSERT INTO log VALUES (1)")
        await asyncio.sleep(0)
        async def later():
            await GD["go"].wait()
            await write()
        GD["go"], GD["task"] = asyncio.Event(), asyncio.create_task(later())
    """
    conn.execute(block(SETUP, body))
    warnings = notices(conn)
    error = failure(conn, block("GD['go'].set(); await GD['task']"))
    assert "after the call" in warnings[0]
    assert "after the call that started it has ended" in error.diag.message_primary
    assert log() == []


def test_one_tasks_rollback_cannot_take_anothers_write(conn, log):
    helpers = """
        async def write(n):
            await asyncio.sleep(0)
            plpy.execute("INSERT INTO log VALUES ($1)", [n])
        async def in_block():
            with plpy.subtransaction():
                await asyncio.gather(write(1), write(2))
    """
    error = failure(conn, block(SETUP, helpers, "await asyncio.gather(in_block(), write(3))"))
    assert "another task is inside plpy.subtransaction()" in error.diag.message_primary
    conn.execute(
        block(SETUP, helpers, "await in_block(); await asyncio.gather(write(3), write(4))")
    )
    assert log() == [1, 2, 3, 4]


ROWS = """
    task = asyncio.current_task()
    try:
        for n in range(3):
            await asyncio.sleep(0)
            assert asyncio.current_task() is task
            yield start + n
    finally:
        await asyncio.sleep(0)
        plpy.execute("INSERT INTO log VALUES ($1)", [start + n])
"""


def test_sets_side_by_side_and_cut_short(conn, log):
    define(conn, "s(start int) RETURNS SETOF int", SETUP, ROWS)
    assert conn.execute("SELECT s(0), s(10)").fetchall() == [(0, 10), (1, 11), (2, 12)]
    assert value(conn, "SELECT s(20) LIMIT 1") == 20
    assert log() == [2, 12, 20]


def test_an_error_in_a_sets_cleanup_is_not_lost(conn):
    define(conn, "s(start int) RETURNS SETOF int", SETUP, ROWS)
    assert failure(conn, "SELECT s(0) LIMIT 1").sqlstate == "42P01"


def test_a_set_whose_query_fails_elsewhere(conn, log):
    define(conn, "s(start int) RETURNS SETOF int", SETUP, ROWS)
    assert failure(conn, "SELECT 1 / (s(0) - 1)").sqlstate == "22012"
    conn.execute(SPIN)
    assert log() == []


def test_the_traceback_shows_no_machinery(conn):
    error = failure(conn, block(SETUP, TURN, "raise KeyError(1)"))
    assert error.diag.context.splitlines() == [
        "Traceback (most recent call last):",
        "  plcpy anonymous code block, line 5, in <module>",
        "    raise KeyError(1)",
        "plcpy anonymous code block",
    ]


def test_a_coroutine_that_was_not_awaited(conn):
    define(conn, "f() RETURNS text", SETUP, TURN, "return asyncio.sleep(0)")
    assert failure(conn, "SELECT f()").sqlstate == "42804"


TASKS = f"""
    GD["steps"] = steps = []
    async def tick():
        try:
            while True:
                await asyncio.sleep(0.001)
                steps.append("tick")
        finally:
            await asyncio.sleep(0)
            steps.append("task's cleanup")
    async def fight():
        while True:
            try:
                await asyncio.sleep(0.001)
                steps.append("fight")
            except BaseException:
                pass
    async def spin():
        {STARTED}
        while True: pass
    GD["task"] = asyncio.create_task(tick())
    await asyncio.sleep(0.01)
"""
ENDS = {
    "await": f"{STARTED}; await asyncio.sleep({WORK})",
    "query": f"{STARTED}; plpy.execute('SELECT pg_sleep({WORK})')",
    "another task": f"asyncio.create_task(spin()); await asyncio.sleep({WORK})",
    "a task that fights": f"t = asyncio.create_task(fight()); {TURN}; {STARTED}; await t",
    "nested call": "plpy.execute('SELECT waits()')",
}


@pytest.mark.parametrize("kind", ["int", "SETOF int"])
@pytest.mark.parametrize("end", ENDS)
def test_a_cancel_leaves_no_task(db, conn, end, kind):
    define(conn, "waits() RETURNS int", SETUP, ENDS["await"])
    last = "yield 1" if kind != "int" else ""
    body = f"try:\n    {ENDS[end]}\nfinally:\n    steps.append('cleanup')\n{last}"
    define(conn, f"f() RETURNS {kind}", SETUP, TASKS, body)
    assert cancel(db, conn, "SELECT f()").sqlstate == CANCELED
    steps = evaluate(conn, "return GD['steps']")
    assert "'cleanup'" in steps
    conn.execute(SPIN)
    assert evaluate(conn, "return GD['steps']") == steps
    assert evaluate(conn, "return GD['task'].done()") == "True"
    check_usable(conn)


def test_an_error_cancels_the_calls_tasks(conn):
    messages = notices(conn)
    failure(conn, block(SETUP, TASKS, "1 / 0"))
    assert evaluate(conn, "return GD['task'].cancelled(), GD['steps'][-1]") == str(
        (True, "task's cleanup")
    )
    assert messages == []
