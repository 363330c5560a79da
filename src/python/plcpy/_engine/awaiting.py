"""Bodies that await: each call is a task of the backend's loop, and the server waits for it."""

import asyncio
import gc
import inspect
import sys
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterator
from contextvars import Context, copy_context
from types import CodeType
from typing import Any
from weakref import WeakSet

import _plcpy
from plcpy._engine.gate import Gate, trail
from plcpy._engine.loop import Call, Loop, is_users, owner


class _State:
    loop: Loop | None = None
    # Tasks that have outlived their calls. Held here, none is collected inside another function.
    leftovers: "set[asyncio.Task[Any]]" = set()
    most_leftovers = 64


class _Run:
    """A call's main task, and what becomes of the others that it starts."""

    def __init__(self, call: Call, main: Coroutine[Any, Any, Any]) -> None:
        if _State.loop is None or _State.loop.is_closed():
            _State.loop = Loop()
        self._loop = _State.loop
        self._call = call
        self._gate = Gate(call)
        self._generators: WeakSet[Any] = WeakSet()
        self._closing = 0  # asynchronous generators that have been dropped and are cleaning up
        self._errors: list[BaseException] = []  # theirs
        self.task = self._context().run(asyncio.Task, main, loop=self._loop)

    def _context(self) -> Context:
        context = copy_context()
        context.run(owner.set, self._call)
        context.run(trail.set, ())
        return context

    def wait(self, until: Callable[[], object], stop_if_doomed: bool = True) -> None:
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(self._generators.add, self._drop_generator)
        try:
            _plcpy.run_loop(self._gate, self._loop.serve, self._call, until, stop_if_doomed)
        finally:
            sys.set_asyncgen_hooks(*hooks)

    def _drop_generator(self, generator: AsyncGenerator[Any, Any]) -> None:
        def closed(task: "asyncio.Task[None]") -> None:
            self._closing -= 1
            if not (self._call.ended or task.cancelled()) and (error := task.exception()):
                self._errors.append(error)

        def start() -> None:
            self._loop.create_task(_close(generator)).add_done_callback(closed)

        self._closing += 1
        self._loop.call_soon_threadsafe(start, context=self._context())

    def check_blocks(self) -> None:
        """The library would roll such a block back, with whatever the call has done since."""
        if _plcpy.open_blocks():
            raise RuntimeError(
                "a task is still inside plpy.subtransaction() as the function returns or yields"
            )

    def result(self) -> Any:
        """Ends the call. If it succeeds, its other tasks go on whenever the loop next runs."""
        try:
            self.wait(self.task.done)
            result = self.task.result()
            if any(generator.ag_frame for generator in self._generators):
                gc.collect()  # one that only a cycle holds has to clean up in this call too
            # One more turn, for what its last step has scheduled, such as closing a socket.
            turned: list[None] = []
            self._loop.call_soon(turned.append, None, context=Context())
            self.wait(lambda: turned and not self._closing)
            if self._errors:
                raise self._errors[0]
            self.check_blocks()
        except BaseException:
            self.abandon()
            raise
        self._end()
        return result

    def abandon(self) -> None:
        """Cancels the call's tasks and lets them clean up. None of them runs afterwards."""
        try:
            while (tasks := self._call.unfinished()) or self._closing:
                for task in tasks:
                    task.cancel()
                self.wait(
                    lambda: all(task.done() for task in tasks) and not self._closing,
                    stop_if_doomed=False,
                )
        finally:
            self._call.ended = True
            if self._call.unfinished():
                _plcpy.run_loop(self._gate, self._loop.unwind, self._call)
            self._loop.release(self._call)
            if self.task.done() and not self.task.cancelled():
                self.task.exception()  # so that asyncio does not log it too

    def _end(self) -> None:
        self._call.ended = True
        self._loop.release(self._call)
        _State.leftovers.update(self._call.unfinished())
        if len(_State.leftovers) > _State.most_leftovers:
            self._gate.closed = True
            _plcpy.run_loop(self._gate, _collect_leftovers)


async def _close(generator: AsyncGenerator[Any, Any]) -> None:
    try:
        await generator.aclose()
    except BaseException as error:
        # A TaskGroup puts even the GeneratorExit in a group.
        split = getattr(error, "split", None)
        if not split or split(GeneratorExit)[1]:
            raise


def _collect_leftovers() -> None:
    """As asyncio would, frees those that nothing can wake."""
    kept = WeakSet(task for task in _State.leftovers if not task.done())
    _State.leftovers.clear()
    if len(kept) > _State.most_leftovers // 2:
        gc.collect()
    _State.leftovers.update(kept)
    _State.most_leftovers = max(64, 2 * len(kept))


class Driver:
    """Runs one function's setup section and calls."""

    def __init__(self) -> None:
        self._setup = Call(None)

    def set_up(self, code: CodeType, namespace: dict[str, Any]) -> None:
        """A task even if it has no `await`, since some clients need a running loop to be made."""

        async def run() -> Context:
            if coroutine := eval(code, namespace):
                await coroutine
            return copy_context()

        # Such as the precision of `decimal`, which the calls must find as the section left it.
        for variable, value in _Run(self._setup, run()).result().items():
            if variable not in (owner, trail):
                variable.set(value)

    def blocking(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function as the library calls any other."""
        if inspect.isasyncgenfunction(function):
            return lambda *args: _Rows(function(*args)).read(Call(self._setup))
        if inspect.iscoroutinefunction(function):
            return lambda *args: _Run(Call(self._setup), function(*args)).result()
        return function

    def retire(self) -> None:
        """A library's task may belong to a client that others share, and so goes on."""
        for task in filter(is_users, self._setup.unfinished()):
            task.cancel()


class _Rows:
    """Takes a set's rows in one task, since timeouts and task groups belong to a task."""

    def __init__(self, generator: AsyncGenerator[Any, None]) -> None:
        self._generator = generator
        self._row: list[Any] = []
        self._more: asyncio.Future[None]
        self._wanted = True

    async def _produce(self) -> None:
        step = self._generator.asend(None)
        while True:
            try:
                self._row.append(await step)
            except StopAsyncIteration:
                return
            self._more = asyncio.get_running_loop().create_future()
            try:
                if self._wanted:
                    await self._more
                if not self._wanted:
                    return await _close(self._generator)
                step = self._generator.asend(None)
            except asyncio.CancelledError as error:
                step = self._generator.athrow(error)

    def _answer(self, more: bool) -> None:
        self._wanted = more
        if not self._more.done():
            self._more.set_result(None)

    def read(self, call: Call) -> Iterator[Any]:
        run = _Run(call, self._produce())
        try:
            while True:
                run.wait(lambda: self._row or run.task.done())
                if not self._row:
                    break
                run.check_blocks()
                yield self._row.pop(0)
                self._answer(more=True)
        except GeneratorExit:
            self._answer(more=False)
        except BaseException:
            run.abandon()
            raise
        run.result()
