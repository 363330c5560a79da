"""The backend's event loop. It runs only while a call awaits, and it knows whose each task is.

A query may call another function that awaits, and a set waits between its rows. Meanwhile what that
call has scheduled stands still: it would run with another call's role and subtransaction.
"""

import asyncio
import threading
import weakref
from collections import deque
from collections.abc import Callable
from contextvars import Context, ContextVar
from typing import Any

import _plcpy
from plcpy._engine import origin

_MOST_ATTEMPTS = 100
# Tasks that catch everything. If they were collected, they would run inside some other call.
_unending: "list[asyncio.Task[Any]]" = []


class Call:
    """One call of a function that awaits, or the run of its setup section."""

    def __init__(self, setup: "Call | None") -> None:
        self.setup = setup or self
        # Not weak, as asyncio's are: a collection could end one inside a nested call.
        self._tasks: set[asyncio.Task[Any]] = set()
        self._most_tasks = 64
        self.unwound: weakref.WeakSet[asyncio.Task[Any]] = weakref.WeakSet()
        self.waiting: deque[asyncio.Handle] = deque()
        self.ended = False

    def adopt(self, task: "asyncio.Task[Any]") -> None:
        self._tasks.add(task)
        if len(self._tasks) > self._most_tasks:
            self.unfinished()

    def unfinished(self) -> "list[asyncio.Task[Any]]":
        """Also lets go of the others."""
        self._tasks = {task for task in self._tasks if not (task.done() or task in self.unwound)}
        self._most_tasks = 2 * len(self._tasks) + 64
        return list(self._tasks)


# Tasks and callbacks inherit it from the code that schedules them.
owner: ContextVar[Call | None] = ContextVar("plcpy call", default=None)


def is_users(task: Any) -> bool:
    """Whether its coroutine is in a function or a stored module, and not in a library."""
    code = getattr(task.get_coro(), "cr_code", None)
    return bool(code and origin.find(code.co_filename))


class _Step(asyncio.Handle):
    __slots__ = ()

    def _run(self: Any) -> None:
        if self._loop.admits(self):
            asyncio.Handle._run(self)


class _Timer(asyncio.TimerHandle):
    __slots__ = ()
    _run = _Step._run


class Loop(asyncio.SelectorEventLoop):
    is_the_backends = True

    def __init__(self) -> None:
        self.calls: list[Call] = []  # those that are running it, the innermost last
        super().__init__()

    def call_soon(self, *args: Any, **keywords: Any) -> asyncio.Handle:  # type: ignore[override]
        handle: Any = super().call_soon(*args, **keywords)
        handle.__class__ = _Step
        task = getattr(handle._callback, "__self__", None)
        if isinstance(task, asyncio.Task) and (call := handle._context.get(owner)):
            call.adopt(task)
        return handle  # type: ignore[no-any-return]

    def call_at(self, *args: Any, **keywords: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        timer = super().call_at(*args, **keywords)
        timer.__class__ = _Timer
        return timer

    def create_task(self, *args: Any, **keywords: Any) -> "asyncio.Task[Any]":
        # What another thread has asked for comes with no owner.
        if self.calls and not owner.get():
            owner.set(self.calls[-1])
        task = super().create_task(*args, **keywords)
        if not keywords.get("context") and (call := owner.get()):
            call.adopt(task)  # an eager one is not scheduled until it wakes
        return task

    def _stands_still(self, call: Call) -> bool:
        return not call.ended and self.calls[-1:] != [call]

    def admits(self, handle: Any) -> bool:
        """Whether it may run now. If it may later, it is put by."""
        call: Call | None = handle._context.get(owner)
        task = getattr(handle._callback, "__self__", None)
        if call and call.ended and isinstance(task, asyncio.Task):
            if task in call.unwound:
                return False
            if call.setup is call and len(self.calls) > 1 and is_users(task):
                call = next((each for each in self.calls[::-1] if each.setup is call), call)
        if not call or not self._stands_still(call):
            return True
        call.waiting.append(handle)
        return False

    def release(self, call: Call) -> None:
        """One callback runs all that has stood still, so no nested call has to put it by again."""

        def resume() -> None:
            while call.waiting and not self._stands_still(call):
                if not (handle := call.waiting.popleft()).cancelled():
                    handle._run()

        if call.waiting:
            self.call_soon(resume, context=Context())

    def serve(self, call: Call, until: Callable[[], object], stop_if_doomed: bool) -> None:
        """As run_forever(), but it may be entered again from one of its own callbacks."""
        state: Any = self
        outer = self.calls, state._thread_id, len(state._ready)
        try:
            self.calls, state._thread_id = [*self.calls, call], threading.get_ident()
            asyncio._set_running_loop(self)
            self.release(call)
            while not until():
                state._stopping = False
                state._run_once()
                # A task or a callback may have swallowed the exception of a cancel.
                if stop_if_doomed:
                    _plcpy.check_doom()
        finally:
            self.calls, state._thread_id, counted = outer
            asyncio._set_running_loop(None)
            if self.calls:
                # The outer turn will take as many callbacks as it counted at its start.
                state._ready.extendleft([_nothing(self)] * counted)
                self.release(self.calls[-1])

    def unwind(self, call: Call) -> None:
        """Ends tasks that a cancel has no more time for, by failing each `await` on their way."""
        tasks = call.unfinished()
        call.unwound.update(tasks)
        _unending.extend(tasks)
        try:
            asyncio._set_running_loop(self)
            for _ in range(_MOST_ATTEMPTS):
                tasks = [task for task in tasks if _resists(task)]
        finally:
            asyncio._set_running_loop(None)


def _resists(task: Any) -> bool:
    task._log_destroy_pending = False
    try:
        # close() would not reach into an asynchronous generator.
        task.get_coro().throw(asyncio.CancelledError())
    except BaseException:
        _unending.remove(task)
        return False
    return True


def _nothing(loop: Loop) -> asyncio.Handle:
    handle = asyncio.Handle(int, (), loop)
    handle.cancel()
    return handle
