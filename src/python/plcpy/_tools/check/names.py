"""Undefined names. The compiler has resolved every scope, so this reads its instructions."""

import ast
import builtins
import dis
import re
import sys
from collections.abc import Iterator
from types import CodeType

from plcpy._tools.check import catalog, guards
from plcpy._tools.check.body import Body, Finding

_OF_A_MODULE = set(
    "plpy __name__ __doc__ __file__ __path__ __package__ __spec__ __loader__ __builtins__ "
    "__annotations__ __conditional_annotations__".split()
)
_PLANTED = re.compile(r"""\.(\w+)\s*=(?!=)|["'](\w+)["']""")


def planted() -> set[str]:
    """The names that some function may put in `builtins` or `__main__`."""
    sources = catalog.sources_matching(r"builtins|import\s+__main__|\[.__main__")
    return {found[1] or found[2] for source in sources for found in _PLANTED.finditer(source)}


def findings(body: Body, planted_names: set[str]) -> Iterator[Finding]:
    if body.has_hidden_bindings:
        return
    tops = [code for code in (body.top_code, body.call_code) if code]
    scopes = [scope for code in tops for scope in _scopes(code)]
    known = _OF_A_MODULE | vars(builtins).keys() | planted_names
    known |= {name for scope in scopes for name, _ in _uses(scope, "STORE_GLOBAL")}
    known |= {name for code in tops for name, _ in _uses(code, "STORE_NAME")}
    of_a_call: set[str] = set()
    if not body.function.is_module:
        known |= {"SD", "GD", *vars(sys.modules["__main__"])}
        of_a_call = {"args", *(argument.name for argument in body.function.inputs)}
        of_a_call |= {"TD"} if body.function.is_trigger else set()
    undefined = set(_only_augmented(body, known | of_a_call))
    for scope in scopes:
        visible = known | {name for name, _ in _uses(scope, "STORE_NAME")}
        visible |= set() if scope is body.top_code else of_a_call
        undefined |= {
            use for use in _uses(scope, "LOAD_GLOBAL", "LOAD_NAME") if use[0] not in visible
        }
    for name, line in undefined:
        if not _is_expected(body, name, line):
            yield Finding(line, "error", f'name "{name}" is not defined')


def _scopes(code: CodeType) -> Iterator[CodeType]:
    """Leaves out annotations that are evaluated only on demand."""
    if code.co_name != "__annotate__":
        yield code
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from _scopes(constant)


def _uses(code: CodeType, *operations: str) -> Iterator[tuple[str, int]]:
    lines = {at: line for start, end, line in code.co_lines() for at in range(start, end, 2)}
    for instruction in dis.get_instructions(code):
        if instruction.opname in operations:
            yield instruction.argval, lines.get(instruction.offset) or 1


def _only_augmented(body: Body, known: set[str]) -> Iterator[tuple[str, int]]:
    """`total += 1` makes a local variable, but gives it no first value."""
    for node in body.nodes:
        match node:
            case ast.AugAssign(target=ast.Name() as name) if name.id not in known:
                if all(type(body.parent[each]) is ast.AugAssign for each in body.bindings(name)):
                    yield name.id, name.lineno


def _is_expected(body: Body, name: str, line: int) -> bool:
    for read in body.reads[name]:
        if guards.is_caught(body, read, guards.name_error):
            return True
        # A catch-all counts only around a mere look at the name.
        is_probe = isinstance(body.parent[read], ast.Expr | ast.Assign)
        if is_probe and guards.is_caught(body, read, guards.any_error):
            return True
        if read.lineno == line and guards.is_conditional(body, read):
            return True
    return False
