"""The backend's event loop. It runs only while a call awaits, and it knows whose each task is.

A query may call another function that awaits, and a set waits between its rows. Meanwhile that
call's tasks and timers stand still: they would run with another call's role and subtransaction.
"""

import asyncio
import threading
import weakref
from collections.abc import Callable
from contextvars import Context, ContextVar
from typing import Any

import _plcpy

Step = tuple[Callable[..., object], tuple[Any, ...], Context]

_MOST_ATTEMPTS = 100
# Tasks that catch everything. If they were collected, they would run inside some other call.
_unending: "list[asyncio.Task[Any]]" = []


class Call:
    """One call of a function that awaits, or the run of its setup section."""

    def __init__(self, namespace: dict[str, Any], is_setup: bool = False) -> None:
        self.function = namespace.get("__loader__")
        self.is_setup = is_setup
        self.tasks: weakref.WeakSet[asyncio.Task[Any]] = weakref.WeakSet()
        self.waiting: list[Step] = []
        self.ended = False
        self.failed = False


# Tasks and callbacks inherit it from the code that schedules them.
owner: ContextVar[Call | None] = ContextVar("plcpy call", default=None)


class Loop(asyncio.SelectorEventLoop):
    is_the_backends = True
    call: Call | None = None  # the innermost that runs it

    def call_soon(  # type: ignore[override]
        self, callback: Any, *args: Any, context: Any = None
    ) -> asyncio.Handle:
        task = getattr(callback, "__self__", None)
        call = context.get(owner) if context else None
        if call is None or not isinstance(task, asyncio.Task):
            return super().call_soon(callback, *args, context=context)
        call.tasks.add(task)
        return super().call_soon(self._step, call, (callback, args, context), context=context)

    def call_at(  # type: ignore[override]
        self, when: float, callback: Any, *args: Any, context: Any = None
    ) -> asyncio.TimerHandle:
        call = context.get(owner) if context else owner.get()
        if call is None or call.ended:
            return super().call_at(when, callback, *args, context=context)

        def ring() -> None:
            if call is self.call or call.ended:
                if not timer.cancelled():
                    callback(*args)
            else:
                call.waiting.append((ring, (), timer._context))  # type: ignore[attr-defined]

        timer = super().call_at(when, ring, context=context)
        return timer

    def _step(self, call: Call, step: Step) -> None:
        if call is self.call or (call.ended and not call.failed):
            step[0](*step[1])
        elif not call.ended:
            call.waiting.append(step)

    def release(self, call: Call) -> None:
        """Schedules what has stood still."""
        waiting, call.waiting = call.waiting, []
        for callback, args, context in waiting:
            self.call_soon(callback, *args, context=context)

    def serve(self, call: Call, until: Callable[[], object], stop_if_doomed: bool) -> None:
        """As run_forever(), but it may be entered again from one of its own callbacks."""
        state: Any = self
        outer = self.call, state._thread_id, len(state._ready)
        self.call, state._thread_id = call, threading.get_ident()
        try:
            asyncio._set_running_loop(self)
            self.release(call)
            while not until():
                state._stopping = False
                state._run_once()
                # A task or a callback may have swallowed the exception of a cancel.
                if stop_if_doomed:
                    _plcpy.check_doom()
        finally:
            self.call, state._thread_id, counted = outer
            asyncio._set_running_loop(None)
            if self.call:
                # The outer turn will take as many callbacks as it counted at its start.
                state._ready.extendleft([_nothing(self)] * counted)
                self.release(self.call)

    def unwind(self, tasks: "list[Any]") -> None:
        """Ends tasks that a cancel has no more time for, by failing each `await` on their way."""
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
