"""Which of a loop's tasks may use the database. The connection has only one transaction for all."""

import asyncio
import weakref
from contextvars import ContextVar

import plpy
from plcpy._engine.loop import Call, owner

_ENDED = (
    "a task cannot use the database after the call that started it has ended; "
    "await it before returning"
)


class _Use:
    """One use of the database. A plpy.subtransaction() is known by the use that entered it."""

    def __init__(self) -> None:
        task = asyncio.current_task() if asyncio._get_running_loop() else None
        self.task = task and weakref.ref(task)


# The blocks that were open at the task's latest use, and then that use. A new task inherits them.
trail: ContextVar[tuple[_Use, ...]] = ContextVar("plcpy subtransactions", default=())


class Gate:
    closed = False

    def __init__(self, call: Call) -> None:
        self._call = call
        self._trail: tuple[_Use, ...] = ()

    def __call__(self, open_blocks: int) -> None:
        if self.closed or owner.get() not in (None, self._call, self._call.setup):
            if not self.closed:
                plpy.warning(_ENDED)  # since nothing may ever ask the task for its exception
            raise RuntimeError(_ENDED)
        use, blocks, own = _Use(), self._trail[:open_blocks], trail.get()
        if blocks and blocks[-1] not in own:
            raise RuntimeError(
                "another task is inside plpy.subtransaction(), and its rollback would undo this "
                "task's work; do not await in that block while other tasks use the database, "
                "and leave an asynchronous generator early only under contextlib.aclosing()"
            )
        left = [block for block in own[:-1] if block not in blocks and block.task is not use.task]
        if left and own[-1].task is use.task:
            raise RuntimeError(
                "the plpy.subtransaction() that this task has worked in has ended; "
                "await the task inside that block"
            )
        self._trail = (*blocks, use)
        trail.set(self._trail)
