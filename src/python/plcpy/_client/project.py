"""All that the paths on a command line define."""

from dataclasses import dataclass
from pathlib import Path

from plcpy._client.loading import imported
from plcpy._client.problem import Problem
from plcpy._client.signature import Function, describe
from plcpy._client.sources import Source, read_sources, whole_packages


@dataclass(frozen=True)
class Project:
    """The lists are in order of name, whatever the order of the paths was."""

    modules: list[Source]
    functions: list[Function]
    packages: list[str]  # those that were given whole

    @property
    def schemas(self) -> list[str]:
        return sorted({function.options.schema for function in self.functions})

    def covers(self, module: str) -> bool:
        """Whether the files tell all about this module, even that it is gone."""
        return any(module == each.name for each in self.modules) or any(
            f"{module}.".startswith(f"{package}.") for package in self.packages
        )


def read_project(paths: list[Path]) -> Project:
    modules = read_sources(paths)
    functions: dict[str, Function] = {}
    with imported(modules) as declarations:
        for function in map(describe, declarations):
            if (other := functions.setdefault(function.identity, function)) is not function:
                raise duplicate(function, other)
    return Project(modules, [functions[key] for key in sorted(functions)], whole_packages(paths))


def duplicate(function: Function, other: Function) -> Problem:
    return Problem(f"{function.place} has the same SQL name and parameter types as {other.place}")
