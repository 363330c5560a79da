"""The tasks and callbacks of a body that awaits: whose they are, and what they may do."""

import sys

import pytest

from statements import block, define, evaluate, failure, value

SETUP = """
    import asyncio, contextlib, gc
    def write(n): plpy.execute("INSERT INTO log VALUES ($1)", [n])
    async def turns(count=3):
        for _ in range(count): await asyncio.sleep(0)
"""
BODY = "# plcpy: body"


@pytest.fixture
def log(conn):
    conn.execute("CREATE TABLE log (n int)")
    define(conn, "waits() RETURNS void", SETUP, BODY, "await turns()")
    return lambda: value(conn, "SELECT array(SELECT n FROM log ORDER BY 1)")


def test_a_block_that_is_left_open_fails_the_call(conn, log):
    body = """
        async def item():
            with plpy.subtransaction():
                await turns()
        with contextlib.suppress(RuntimeError), plpy.subtransaction():
            await asyncio.gather(item(), item())
        await turns(9)
        write(1)
    """
    assert "still inside" in failure(conn, block(SETUP, body)).diag.message_primary


def test_so_does_one_that_is_open_between_rows(conn, log):
    body = "with plpy.subtransaction():\n    await turns()\n    yield 1"
    define(conn, "s() RETURNS SETOF int", SETUP, BODY, body)
    assert "still inside" in failure(conn, "SELECT s()").diag.message_primary


def test_a_task_cannot_finish_what_a_rollback_has_halved(conn, log):
    body = """
        async def good(): write(1); await turns(); write(2)
        async def bad(): raise KeyError
        with contextlib.suppress(KeyError), plpy.subtransaction():
            await asyncio.gather(task := asyncio.create_task(good()), bad())
        write(3)
        await asyncio.wait([task])
        return task.exception()
    """
    assert "has ended" in evaluate(conn, SETUP, body)
    assert log() == [3]


PAGES = """
    async def pages():
        try:
            yield 1
        finally:
            await turns()
            write(1)
    async for page in pages():
        return
"""


def test_a_dropped_generator_cleans_up_within_the_call(conn, log):
    conn.execute(block(SETUP, PAGES))
    assert log() == [1]


def test_so_does_one_in_a_cycle(conn, log):
    start = "cycle = [pages()]; cycle.append(cycle); await cycle[0].__anext__()"
    conn.execute(block(SETUP, PAGES.partition("    async for")[0], start))
    assert log() == [1]


@pytest.mark.skipif(sys.version_info < (3, 11), reason="TaskGroup is new in Python 3.11")
def test_a_set_is_cut_short_inside_a_task_group(conn):
    define(conn, "s() RETURNS SETOF int", SETUP, BODY, "async with asyncio.TaskGroup(): yield 1")
    assert value(conn, "SELECT s() LIMIT 1") == 1


def test_a_dropped_generators_error_is_the_calls(conn):
    assert failure(conn, block(SETUP, PAGES)).sqlstate == "42P01"


def test_a_callers_callback_does_not_run_in_a_nested_call(conn, log):
    body = """
        asyncio.get_running_loop().call_soon(write, 1)
        asyncio.get_running_loop().call_later(0, write, 2)
        plpy.execute("SELECT waits()")
        await turns()
    """
    conn.execute(block(SETUP, body))
    assert log() == [1, 2]


def test_nor_does_its_sections_worker(conn, log):
    worker = """
        jobs = asyncio.Queue()
        async def work():
            while True:
                write(await jobs.get())
        worker = asyncio.create_task(work())
    """
    body = "jobs.put_nowait(1); plpy.execute('SELECT waits()'); await turns()"
    conn.execute(block(SETUP, worker, BODY, body))
    assert log() == [1]


def test_a_replaced_functions_worker_ends(conn, log):
    worker = "async def work(): await asyncio.Future()\nGD['worker'] = asyncio.create_task(work())"
    define(conn, "f() RETURNS void", SETUP, worker, BODY, "await turns()")
    conn.execute("SELECT f(); DROP FUNCTION f; SELECT waits()")
    assert evaluate(conn, "return GD['worker'].cancelled()") == "True"


def test_a_forgotten_task_is_never_collected_with_the_database_open(conn, log):
    body = """
        async def work():
            try:
                await asyncio.Future()
            finally:
                GD["freed"] = GD.get("freed", 0) + 1
                with contextlib.suppress(RuntimeError):
                    write(1)
        asyncio.create_task(work())
        await turns()
    """
    define(conn, "f() RETURNS void", SETUP, BODY, body)
    conn.execute("SELECT f() FROM generate_series(1, 200)")
    assert int(evaluate(conn, "import gc; gc.collect(); return GD['freed']")) > 100
    assert log() == []


def test_a_task_that_a_thread_starts_is_the_calls(conn, log):
    body = """
        async def later(): await GD["go"].wait(); write(1)
        GD["go"], loop = asyncio.Event(), asyncio.get_running_loop()
        await loop.run_in_executor(None, asyncio.run_coroutine_threadsafe, later(), loop)
        await turns()
        raise KeyError
    """
    failure(conn, block(SETUP, body))
    conn.execute(block(SETUP, "GD['go'].set(); await turns()"))
    assert log() == []


def test_a_task_keeps_its_own_calls_arguments(conn):
    body = """
        async def send(): await turns(9); return who
        SD[who] = asyncio.create_task(send())
        return await asyncio.gather(*SD.values()) if len(SD) > 1 else await turns(1)
    """
    define(conn, "f(who text) RETURNS text[]", SETUP, BODY, body)
    conn.execute("SELECT f('ann')")
    assert value(conn, "SELECT f('bob')") == ["ann", "bob"]


def test_a_server_outlives_the_failed_call_that_started_it(conn, server_dir):
    path = repr(str(server_dir / "socket"))
    serve = f"""
        async def greet(reader, writer): writer.write(b"hello"); writer.close()
        GD["server"] = await asyncio.start_unix_server(greet, {path})
        raise KeyError
    """
    failure(conn, block(SETUP, serve))
    ask = f"reader, _ = await asyncio.open_unix_connection({path}); return await reader.read()"
    assert evaluate(conn, SETUP, ask) == "b'hello'"


def test_a_stored_module_is_imported_outside_the_loop(conn):
    text = "import asyncio; n = asyncio.run(asyncio.sleep(0, 7))"
    define(conn, "plcpy_modules.m() RETURNS plcpy.module", text)
    assert evaluate(conn, SETUP, "import m", BODY, "await turns(); return m.n") == "7"
