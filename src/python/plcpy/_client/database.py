"""The transaction of a deployment, and what it reads in the catalog."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import psycopg

from plcpy._client.problem import Problem

_DEPLOYMENT_LOCK = int.from_bytes(b"plcpy", "big")
_OWN_PATH = "pg_catalog, pg_temp"

_FUNCTIONS = """
SELECT p.oid, n.nspname, p.proname, p.oid::regprocedure::text,
       CASE WHEN l.lanname = 'plcpy' THEN p.prosrc ELSE '' END,
       p.pronargs, p.pronargdefaults, p.provariadic <> 0,
       format('(%%s) RETURNS %%s', pg_get_function_arguments(p.oid), pg_get_function_result(p.oid)),
       CASE WHEN p.prokind <> 'a' THEN pg_get_functiondef(p.oid) END,
       obj_description(p.oid, 'pg_proc')
FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang
WHERE {} ORDER BY n.nspname, p.proname, p.proargtypes::text"""

_GRANTS = """
SELECT CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END, a.is_grantable
FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a WHERE p.oid = %s"""


@dataclass(frozen=True)
class Stored:
    """A function as the catalog has it."""

    oid: int
    schema: str
    name: str
    identity: str  # as SQL, with every name qualified
    source: str  # empty in another language
    parameter_count: int
    default_count: int
    is_variadic: bool
    signature: str
    definition: str | None
    comment: str | None

    def overlaps(self, other: "Stored") -> bool:
        """Whether there is a number of arguments that both can be called with."""
        both = self, other
        fewest = max(each.parameter_count - each.default_count for each in both)
        most = min(math.inf if each.is_variadic else each.parameter_count for each in both)
        return fewest <= most


@dataclass(frozen=True)
class Privileges:
    owner: str
    grants: list[tuple[str, bool]]  # a role as SQL, and whether it may grant in turn

    def same_as(self, other: "Privileges") -> bool:
        """In whatever order they were granted."""
        return (self.owner, set(self.grants)) == (other.owner, set(other.grants))

    def __str__(self) -> str:
        roles = [role + " (with grant option)" * may_grant for role, may_grant in self.grants]
        return f"owned by {self.owner}, granted to {', '.join(roles) or 'no role'}"


class Database:
    """Its own queries see only pg_catalog, whatever the connection's search_path is."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.connection = connection
        self.run("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        path = self.value("SELECT pg_catalog.current_setting('search_path')")
        self._users_path = ", ".join(filter(None, ["pg_catalog", path.strip(), "pg_temp"]))
        self._set_path(_OWN_PATH)
        self.run("SET LOCAL check_function_bodies = on")
        self._check_access()
        self.value("SELECT pg_advisory_xact_lock(%s)", _DEPLOYMENT_LOCK)

    def run(self, statements: str) -> None:
        """With no parameters, a % means nothing to psycopg."""
        self.connection.execute(statements.encode())

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self.connection.execute(query.encode(), parameters).fetchall()

    def value(self, query: str, *parameters: object) -> Any:
        return self.rows(query, *parameters)[0][0]

    def _set_path(self, path: str) -> None:
        self.value("SELECT pg_catalog.set_config('search_path', %s, true)", path)

    def _check_access(self) -> None:
        database, role = self.rows("SELECT current_database(), current_user")[0]
        if not self.rows("SELECT 1 FROM pg_extension WHERE extname = 'plcpy'"):
            raise Problem(
                f'the database "{database}" does not have the extension plcpy; '
                "as a superuser, run CREATE EXTENSION plcpy in it"
            )
        if not self.value("SELECT rolsuper FROM pg_roles WHERE rolname = current_user"):
            raise Problem(f'only a superuser can create plcpy functions, and "{role}" is not one')

    @contextmanager
    def users_types(self) -> Iterator[None]:
        """Finds the types that annotations name. After an error, the rollback resets the path."""
        self._set_path(self._users_path)
        yield
        self._set_path(_OWN_PATH)

    def has_schema(self, name: str) -> bool:
        return bool(self.rows("SELECT 1 FROM pg_namespace WHERE nspname = %s", name))

    def find(self, identity: str) -> Stored | None:
        with self.users_types():
            oid = self.value("SELECT pg_catalog.to_regprocedure(%s)::pg_catalog.oid", identity)
        return None if oid is None else self._functions("p.oid = %s::oid", oid)[0]

    def plcpy_functions(self) -> list[Stored]:
        return self._functions("l.lanname = 'plcpy'")

    def _functions(self, condition: str, *parameters: object) -> list[Stored]:
        return [Stored(*row) for row in self.rows(_FUNCTIONS.format(condition), *parameters)]

    def privileges(self, function: Stored) -> Privileges:
        owner = self.value(
            "SELECT proowner::regrole::text FROM pg_proc WHERE oid = %s", function.oid
        )
        return Privileges(owner, self.rows(_GRANTS, function.oid))

    def set_privileges(self, function: Stored, privileges: Privileges) -> None:
        target = f"FUNCTION {function.identity}"
        self.run(f"ALTER {target} OWNER TO {privileges.owner}")
        for role, _ in self.privileges(function).grants:
            self.run(f"REVOKE ALL ON {target} FROM {role}")
        for role, may_grant in privileges.grants:
            self.run(f"GRANT EXECUTE ON {target} TO {role}{' WITH GRANT OPTION' * may_grant}")


@contextmanager
def transaction(dsn: str) -> Iterator[Database]:
    """Commits if the block ends without an exception."""
    try:
        connection = psycopg.connect(
            dsn,
            autocommit=True,
            prepare_threshold=None,
            client_encoding="UTF8",
            fallback_application_name="plcpy deploy",
        )
    except psycopg.Error as error:
        raise Problem(f"cannot connect to the database: {str(error).strip()}") from None
    with server_errors(), connection, connection.transaction():
        yield Database(connection)


@contextmanager
def server_errors() -> Iterator[None]:
    """Turns them into Problems. A hint is left out, being about SQL that the user never saw."""
    try:
        yield
    except psycopg.Error as error:
        diag = error.diag
        in_python = diag.context if "Traceback" in (diag.context or "") else None
        lines = [diag.message_primary or str(error).strip(), diag.message_detail, in_python]
        raise Problem("\n".join(filter(None, lines))) from None
