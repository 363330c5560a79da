"""Brings a database into line with a project."""

from dataclasses import dataclass, field

import psycopg

from plcpy._client import script
from plcpy._client.body import module_called_by
from plcpy._client.database import Database, Stored, server_errors, transaction
from plcpy._client.problem import Problem, concerning
from plcpy._client.project import Project, duplicate
from plcpy._client.signature import Function
from plcpy._client.sources import Source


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
                self.deploy_module(module)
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

    def deploy_module(self, module: Source) -> None:
        identity = script.module_identity(module.name)
        before = self.database.find(identity)
        if before and before.comment != script.MODULE_COMMENT and not self.may_drop:
            raise Problem(
                f"the stored module {module.name} exists, and plcpy did not generate it; "
                "rename the file, or use --drop to overwrite the module"
            )
        after = self.define(identity, script.create_module(module), before)
        self.note(before, after, f"module {module.name}")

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

    def check_is_ours(self, function: Stored) -> None:
        module = module_called_by(function.source)
        if not module:
            raise Problem(
                f"{function.identity} exists, and plcpy did not generate it; "
                "choose another name, or use --drop to overwrite it"
            )
        if not self.project.covers(module):
            raise Problem(
                f"{function.identity} exists, and calls the module {module}, which is not among "
                "the arguments; choose another name, or use --drop to overwrite it"
            )

    def define_function(self, function: Function, before: Stored | None) -> Stored:
        if before and not self.may_drop:
            self.check_is_ours(before)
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
        leftovers = [each for each in stored if self.is_leftover_function(each)]
        for function, new in self.deployed.values():
            namesakes = [
                old for old in leftovers if (old.schema, old.name) == (new.schema, new.name)
            ]
            with concerning(function.place):
                if not self.may_drop:
                    self.refuse_overlap(new, namesakes)
                if namesakes and new.oid in self.created:
                    self.inherit_privileges(new, namesakes)
        for each in leftovers:
            self.retire(each, f"function {each.identity}")
        for each in filter(self.is_leftover_module, stored):
            self.retire(each, f"module {each.name}")

    def is_leftover_function(self, stored: Stored) -> bool:
        module = module_called_by(stored.source)
        return (
            module is not None
            and stored.schema != "plcpy_modules"
            and self.project.covers(module)
            and stored.oid not in self.deployed
        )

    def is_leftover_module(self, stored: Stored) -> bool:
        return (
            stored.schema == "plcpy_modules"
            and stored.comment == script.MODULE_COMMENT
            and self.project.covers(stored.name)
            and all(stored.name != module.name for module in self.project.modules)
        )

    def refuse_overlap(self, new: Stored, leftovers: list[Stored]) -> None:
        """Whatever the types: casts can make a call fit both, or lead it to the old one."""
        for old in leftovers:
            if new.overlaps(old):
                raise Problem(
                    f"calls of {new.identity} could be ambiguous beside {old.identity}, "
                    "which the files no longer define; use --drop to drop that"
                )

    def inherit_privileges(self, new: Stored, predecessors: list[Stored]) -> None:
        """A function whose parameter types have changed is, to the server, another function."""
        found = {old.identity: self.database.privileges(old) for old in predecessors}
        first, *others = found.values()
        if not all(map(first.same_as, others)):
            listed = "".join(f"  {identity}: {each}\n" for identity, each in found.items())
            raise Problem(
                f"{new.identity} succeeds functions whose owners or grants differ:\n{listed}"
                "Make them agree with ALTER FUNCTION, GRANT and REVOKE, or DROP those that it "
                "should not take after, and deploy again."
            )
        self.database.set_privileges(new, first)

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
