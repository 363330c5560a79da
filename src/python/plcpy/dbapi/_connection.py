"""The connection: what may be done, and when. _transactions.py does it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, overload
from weakref import WeakSet

import _plcpy
from plcpy import errors
from plcpy._adapt.adapters_map import AdaptersMap, adapters_of
from plcpy.dbapi._attributes import CheckedAttributes
from plcpy.dbapi._cursor import Cursor, ServerCursor
from plcpy.dbapi._transactions import Transactions, server_error

if TYPE_CHECKING:
    from plcpy.abc import AdaptContext
    from plcpy.dbapi._placeholders import Params
    from plcpy.dbapi._savepoints import SavepointCommand

T = TypeVar("T")


class Connection(CheckedAttributes):
    """A connection to the running transaction. It serves the call that made it, and no other."""

    _settings = ("adapters", "autocommit", "read_only")

    Warning = errors.Warning
    Error = errors.Error
    InterfaceError = errors.InterfaceError
    DatabaseError = errors.DatabaseError
    DataError = errors.DataError
    OperationalError = errors.OperationalError
    IntegrityError = errors.IntegrityError
    InternalError = errors.InternalError
    ProgrammingError = errors.ProgrammingError
    NotSupportedError = errors.NotSupportedError

    def __init__(self, context: AdaptContext | None = None, *, autocommit: bool = False) -> None:
        if context is not None and not hasattr(context, "adapters"):
            raise TypeError(
                "a connection is always to the running transaction, and its only argument is a "
                f"source of adapters, not {type(context).__name__}"
            )
        self.adapters = AdaptersMap(adapters_of(context))
        self._transactions = Transactions()
        self._named_cursors: WeakSet[ServerCursor] = WeakSet()
        self._autocommit = autocommit
        self._blocks = 0
        self._closed = False

    @property
    def connection(self) -> Connection:
        return self

    @property
    def closed(self) -> bool:
        return self._closed

    @property
    def autocommit(self) -> bool:
        """Whether each statement outside a `transaction()` block is committed as it ends."""
        return self._autocommit

    @autocommit.setter
    def autocommit(self, value: bool) -> None:
        self._check_can_change("autocommit")
        self._autocommit = bool(value)

    @property
    def read_only(self) -> bool | None:
        """Whether the connection's transactions are read-only. None leaves it to the caller's."""
        return self._transactions.read_only

    @read_only.setter
    def read_only(self, value: bool | None) -> None:
        self._check_can_change("read_only")
        self._transactions.read_only = None if value is None else bool(value)

    @overload
    def cursor(self) -> Cursor: ...
    @overload
    def cursor(
        self, name: str, *, scrollable: bool | None = None, withhold: bool = False
    ) -> ServerCursor: ...
    def cursor(
        self, name: str = "", *, scrollable: bool | None = None, withhold: bool = False
    ) -> Cursor:
        """A cursor with a name computes its rows as they are fetched."""
        self._check()
        if not name:
            return Cursor(self)
        cursor = ServerCursor(self, name, scrollable=scrollable, withhold=withhold)
        self._named_cursors.add(cursor)
        return cursor

    def execute(self, query: str | bytes, params: Params | None = None) -> Cursor:
        """Runs a query in a new cursor."""
        return self.cursor().execute(query, params)

    def commit(self) -> None:
        """Hands the writes to the caller's transaction, with which they stand or fall."""
        self._check()
        self._check_no_block("commit")
        self._transactions.commit()

    def rollback(self) -> None:
        """Undoes what this connection has done since its last commit."""
        if self._closed or self._in_transaction:
            self._check()
        self._check_no_block("rollback")
        self._transactions.rollback()

    @contextmanager
    def transaction(
        self, savepoint_name: str | None = None, force_rollback: bool = False
    ) -> Iterator[None]:
        """A transaction or, inside one, a savepoint. An exception rolls it back."""
        self._check()
        transactions = self._transactions
        depth = len(transactions.levels)
        transactions.begin(savepoint_name)
        self._blocks += 1
        keep = False
        try:
            yield
            keep = not force_rollback
        finally:
            self._blocks -= 1
            (transactions.commit if keep else transactions.rollback)(depth)

    def close(self) -> None:
        """Rolls back. To lose writes so is an error, unless an exception has cut the work short."""
        forgotten = not self._closed and self._transactions.commit_forgotten
        self._discard()
        if forgotten:
            raise errors.InterfaceError(
                "the connection was closed with uncommitted writes, which have been rolled back; "
                "call commit() or rollback() first"
            )

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and not self._closed:
            self.commit()
        self._discard()

    @property
    def _in_its_call(self) -> bool:
        return self._transactions.call == _plcpy.current_call()

    @property
    def _in_transaction(self) -> bool:
        """Whether it has a subtransaction open, which is never so once its call has ended."""
        return any(level.open for level in self._transactions.levels)

    def _discard(self) -> None:
        if self._closed:
            return
        if self._in_transaction:
            self._check()
        self._transactions.rollback()
        self._closed = True
        for cursor in list(self._named_cursors):
            cursor.close()

    def _abandon(self) -> None:
        """Closes as far as is safe from a finaliser. Writes are left for the call's end to find."""
        levels = self._transactions.levels
        only_read = self._in_transaction and not self._transactions.wrote
        if only_read and self._in_its_call and levels[-1].innermost:
            self._transactions.commit()
        self._closed = True

    def _check(self) -> None:
        if self._closed:
            raise errors.OperationalError("the connection is closed")
        if not self._in_its_call:
            raise errors.InterfaceError(
                "the connection belongs to another function call; connect again in each call"
            )

    def _check_can_change(self, setting: str) -> None:
        self._check()
        if self._transactions.levels:
            raise errors.ProgrammingError(f"{setting} cannot change while a transaction is open")

    def _check_no_block(self, method: str) -> None:
        if self._blocks:
            raise errors.ProgrammingError(f"{method}() cannot be called in a transaction() block")

    def _begin(self) -> bool:
        """Begins the transaction, unless under autocommit. Tells whether there is one now."""
        self._check()
        if not (self._transactions.levels or self._autocommit):
            self._transactions.begin()
        return bool(self._transactions.levels)

    def _run(self, action: Callable[..., T], *args: Any) -> T:
        """Calls the library inside this connection's transaction, which it begins if need be."""
        if self._begin():
            return self._transactions.run(action, *args)
        with self.transaction():
            return self._transactions.run(action, *args)

    def _savepoint(self, command: SavepointCommand) -> None:
        if not self._begin():
            raise server_error("25P01", "under autocommit, a savepoint needs transaction()")
        transactions = self._transactions
        if command.verb == "RELEASE":
            transactions.check_not_failed()
            transactions.commit(transactions.depth_of(command.name))
            return
        if command.verb == "ROLLBACK":
            transactions.rollback(transactions.depth_of(command.name))
        transactions.begin(command.name)


def connect(context: AdaptContext | None = None, *, autocommit: bool = False) -> Connection:
    """A connection whose adapters start as those of `context`, or of the running function."""
    return Connection(context, autocommit=autocommit)
