"""Brings a database into line with a project."""

from dataclasses import dataclass, field

import psycopg

from plcpy._client import script
from plcpy._client.body import module_called_by
from plcpy._client.database import Database, Stored, server_errors, transaction
from plcpy._client.problem import Problem, concerning
from plcpy._client.project import Project, duplicate
from plcpy._client.signature import Function


@dataclass
class Report:
    changes: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)  # what the files no longer define


def deploy(project: Project, dsn: str, drop: bool) -> Report:
    """All or nothing."""
    with transaction(dsn) as database:
        return _Deployment(project, database, drop).run()


class _Deployment:
    def __init__(self, project: Project, database: Database, may_drop: bool) -> None:
        self.project = project
        self.database = database
        self.may_drop = may_drop
        self.report = Report()
        self.deployed: dict[int, tuple[Function, Stored]] = {}
        self.created: set[int] = set()

    def run(self) -> Report:
        for schema in self.project.schemas:
            if not self.database.has_schema(schema):
                self.database.run(script.create_schema(schema))
                self.report.changes.append(f"created schema {schema}")
        for module in self.project.modules:
            with concerning(str(module.path)), server_errors():
                identity = script.module_identity(module.name)
                before = self.database.find(identity)
                after = self.define(identity, script.create_module(module), before)
                self.note(before, after, f"module {module.name}")
        for function in self.project.functions:
            self.deploy_function(function)
        self.settle_leftovers()
        if self.report.changes:
            self.try_imports()
        return self.report

    def define(self, identity: str, statements: str, before: Stored | None) -> Stored:
        """What changes nothing is undone, or every backend would reload it and empty its SD."""
        with self.database.connection.transaction():
            with self.database.users_types():
                self.database.run(statements)
            after = self.database.find(identity)
            assert after
            if after == before:
                raise psycopg.Rollback
        return after

    def note(self, before: Stored | None, after: Stored, what: str) -> None:
        if after != before:
            verb = "updated" if before and before.oid == after.oid else "recreated"
            self.report.changes.append(f"{verb if before else 'created'} {what}")

    def deploy_function(self, function: Function) -> None:
        with concerning(function.place), server_errors():
            before = self.database.find(function.identity)
        if before and before.oid in self.deployed:
            raise duplicate(function, self.deployed[before.oid][0])
        with concerning(function.place), server_errors():
            after = self.define_function(function, before)
        self.deployed[after.oid] = function, after
        if not before:
            self.created.add(after.oid)
        self.note(before, after, f"function {after.identity}")

    def define_function(self, function: Function, before: Stored | None) -> Stored:
        if before and not module_called_by(before.source) and not self.may_drop:
            raise Problem(
                f"{before.identity} exists, and plcpy did not generate it; "
                "choose another name, or use --drop to overwrite it"
            )
        statements = script.create_function(function)
        try:
            return self.define(function.identity, statements, before)
        except psycopg.errors.InvalidFunctionDefinition as error:
            if not before:
                raise
            if not self.may_drop:
                raise Problem(
                    f"{error.diag.message_primary}\n"
                    f"The database has {before.schema}.{before.name}{before.signature}.\n"
                    "Use --drop to drop the function and create it again."
                ) from None
        privileges = self.database.privileges(before)
        self.drop(before)
        after = self.define(function.identity, statements, None)
        self.database.set_privileges(after, privileges)
        return after

    def drop(self, function: Stored) -> None:
        """Never with CASCADE: whatever depends on the function stops the deployment."""
        self.database.run(f"DROP FUNCTION {function.identity}")

    def settle_leftovers(self) -> None:
        stored = self.database.plcpy_functions()
        for each in stored:
            module = module_called_by(each.source)
            is_ours = module and each.schema != "plcpy_modules" and self.project.covers(module)
            if is_ours and each.oid not in self.deployed:
                self.make_way_for_successors(each)
                self.retire(each, f"function {each.identity}")
        names = {module.name for module in self.project.modules}
        for each in stored:
            is_module = each.schema == "plcpy_modules" and each.signature.endswith(" plcpy.module")
            if is_module and self.project.covers(each.name) and each.name not in names:
                self.retire(each, f"module {each.name}")

    def make_way_for_successors(self, old: Stored) -> None:
        """A function whose parameter types have changed is, to the server, another function."""
        for function, new in self.deployed.values():
            if (new.schema, new.name) != (old.schema, old.name):
                continue
            if not self.may_drop and new.calls() & old.calls():
                raise Problem(
                    f"{function.place}: calls of {new.identity} would be ambiguous beside "
                    f"{old.identity}, which the files no longer define; use --drop to drop that"
                )
            if new.oid in self.created:
                self.database.set_privileges(new, self.database.privileges(old))

    def retire(self, stored: Stored, what: str) -> None:
        if self.may_drop:
            self.drop(stored)
            self.report.changes.append(f"dropped {what}")
        else:
            self.report.left.append(what)

    def try_imports(self) -> None:
        """So that a package which the server lacks cannot break functions that worked."""
        for name in sorted({function.module for function in self.project.functions}):
            with (
                concerning(f"the server cannot import {name}"),
                server_errors(),
                self.database.connection.transaction(force_rollback=True),
                self.database.users_types(),
            ):
                self.database.run(f"SELECT {script.module_identity(name)}")
