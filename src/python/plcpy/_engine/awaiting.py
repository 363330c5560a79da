"""Bodies that await: each call is a task of the backend's loop, and the server waits for it."""

import asyncio
import inspect
import sys
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterator
from contextvars import Context, ContextVar, copy_context
from types import CodeType
from typing import Any

import _plcpy
from plcpy._engine.loop import Call, Loop, owner

# A mark for each plpy.subtransaction() that the task is in, then one for its latest use of plpy.
_marks: ContextVar[tuple[object, ...]] = ContextVar("plcpy subtransactions", default=())


class _State:
    loop: Loop | None = None


class _Run:
    """A call's main task, and the rules for the others that it starts."""

    def __init__(self, call: Call, main: Coroutine[Any, Any, Any]) -> None:
        if _State.loop is None or _State.loop.is_closed():
            _State.loop = Loop()
        self.loop = _State.loop
        self._call = call
        self._marks: tuple[object, ...] = ()
        context = copy_context()
        context.run(owner.set, call)
        self.task = context.run(self.loop.create_task, main)

    def wait(self, until: Callable[[], object], stop_if_doomed: bool = True) -> None:
        loop: Any = self.loop
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(loop._asyncgen_firstiter_hook, loop._asyncgen_finalizer_hook)
        try:
            _plcpy.run_loop(self._admit, loop.serve, self._call, until, stop_if_doomed)
        finally:
            sys.set_asyncgen_hooks(*hooks)

    def result(self) -> Any:
        """Ends the call. If it succeeds, its other tasks go on whenever the loop next runs."""
        try:
            self.wait(self.task.done)
            result = self.task.result()
        except BaseException:
            self.abandon()
            raise
        self._call.ended = True
        self.loop.release(self._call)
        return result

    def abandon(self) -> None:
        """Cancels the call's tasks and lets them clean up. None of them runs afterwards."""
        try:
            while tasks := self._unfinished():
                for task in tasks:
                    task.cancel()
                self.wait(lambda: all(task.done() for task in tasks), stop_if_doomed=False)
        finally:
            self._call.ended = self._call.failed = True
            self.loop.release(self._call)
            if stubborn := self._unfinished():
                _plcpy.run_loop(self._admit, self.loop.unwind, stubborn)
            if self.task.done() and not self.task.cancelled():
                self.task.exception()  # so that asyncio does not log it too

    def _unfinished(self) -> "list[asyncio.Task[Any]]":
        return [task for task in self._call.tasks if not task.done()]

    def _admit(self, blocks: int) -> None:
        """Runs before each use of the database, with the number of open plpy.subtransaction()s."""
        call = owner.get() or self._call
        if call is not self._call and not (call.is_setup and call.function is self._call.function):
            raise RuntimeError(
                "a task cannot use the database after the call that started it has ended; "
                "await it before returning"
            )
        # Each block was entered straight after a use of the database, and so has that one's mark.
        open_marks = self._marks[:blocks]
        if open_marks and open_marks[-1] not in _marks.get():
            raise RuntimeError(
                "another task is inside plpy.subtransaction(), and its rollback would undo this "
                "task's work; do not await in that block while other tasks use the database"
            )
        self._marks = (*open_marks, object())
        _marks.set(self._marks)


def set_up(code: CodeType | None, namespace: dict[str, Any]) -> None:
    """Some clients can be made only while a loop runs, so this is a task even with no `await`."""

    async def run(code: CodeType) -> Context:
        if coroutine := eval(code, namespace):
            await coroutine
        return copy_context()

    if code:
        context = _Run(Call(namespace, is_setup=True), run(code)).result()
        # Such as the precision of `decimal`, which the calls must find as the section left it.
        for variable, value in context.items():
            if variable not in (owner, _marks):
                variable.set(value)


def blocking(function: Any) -> Callable[..., Any]:
    """The function as the library calls any other."""
    namespace = function.__globals__
    if inspect.isasyncgenfunction(function):
        return lambda *args: _Rows(function(*args)).read(Call(namespace))
    if inspect.iscoroutinefunction(function):
        return lambda *args: _Run(Call(namespace), function(*args)).result()
    return function  # type: ignore[no-any-return]


class _Rows:
    """Takes a set's rows in one task, since timeouts and task groups belong to a task."""

    def __init__(self, generator: AsyncGenerator[Any, None]) -> None:
        self._generator = generator
        self._row: list[Any] = []
        self._more: asyncio.Future[bool]

    async def _produce(self) -> None:
        step = self._generator.asend(None)
        while True:
            try:
                self._row.append(await step)
            except StopAsyncIteration:
                return
            self._more = asyncio.get_running_loop().create_future()
            try:
                if not await self._more:
                    return await self._generator.aclose()
                step = self._generator.asend(None)
            except asyncio.CancelledError as error:
                step = self._generator.athrow(error)

    def _answer(self, more: bool) -> None:
        if not self._more.done():
            self._more.set_result(more)

    def read(self, call: Call) -> Iterator[Any]:
        run = _Run(call, self._produce())
        try:
            while True:
                run.wait(lambda: self._row or run.task.done())
                if not self._row:
                    break
                yield self._row.pop(0)
                self._answer(more=True)
        except GeneratorExit:
            self._answer(more=False)
            try:
                run.wait(lambda: self._row or run.task.done())
            finally:
                run.abandon()
            if not run.task.cancelled():
                run.task.result()
            raise
        except BaseException:
            run.abandon()
            raise
        run.result()
