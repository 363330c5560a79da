"""The tasks of an asyncio loop that a cancel has interrupted."""

import asyncio
import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

# Each `await` in a coroutine's cleanup takes one more try.
_MOST_TRIES = 100


def is_winding_down(loop: asyncio.AbstractEventLoop) -> bool:
    """Whether a task is being cancelled, as a TaskGroup's are when one of them has failed."""
    return any(getattr(task, "cancelling", int)() for task in asyncio.all_tasks(loop))


def cleanups(loop: asyncio.AbstractEventLoop, main: object) -> list[Callable[[], object]]:
    """What ends the tasks that the loop has left, given the one that it was run for.

    A loop that is kept between calls may have older tasks, which are meant to go on. They end only
    if nothing has kept it after all.
    """
    tasks = sorted(asyncio.all_tasks(loop), key=_number, reverse=True)
    first = 0 if loop.is_closed() else _number(main)
    ending = [task for task in tasks if not 0 < _number(task) < first]
    found: list[Callable[[], object]] = [partial(_end, task) for task in ending]
    return found if len(ending) == len(tasks) else [*found, gc.collect]


def _number(task: object) -> int:
    """asyncio numbers the tasks that have no name as they are made. The others get 0."""
    number = task.get_name().removeprefix("Task-") if isinstance(task, asyncio.Task) else ""
    return int(number) if number.isdecimal() else 0


def _end(task: Any) -> None:
    task._log_destroy_pending = False
    if not task.get_loop().is_closed():
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        task.cancel()
    for _ in range(_MOST_TRIES):
        with suppress(RuntimeError):
            task.get_coro().close()
            return
