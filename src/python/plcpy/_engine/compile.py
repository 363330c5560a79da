"""From a body to the code that defines it as a Python function.

In PL/Python the arguments are globals. Plain parameters are much faster, so a function gets those
where nothing in it could tell the difference.
"""

import _ast
import sys

from plcpy._engine.source import FILENAME, for_the_user, parse, walk, with_origin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from types import CodeType, ModuleType
    from typing import Any

GD: "dict[Any, Any]" = {}

# Code that uses one of these may be looking at its globals or its locals.
_REFLECTIVE = frozenset(
    "args globals locals vars dir eval exec __globals__ f_globals f_locals _getframe "
    "currentframe".split()
)
# So may code that has one of these in a string, for getattr().
_ATTRIBUTES = ("__globals__", "f_globals", "f_locals")
# Scopes that cannot outlive the call.
_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>")


class Compiled:
    """What the library reads. Running `code` runs the setup section and defines `name`."""

    native = False
    numpy = False
    batch = 0
    code: "CodeType"
    name: str
    setup: list[_ast.stmt]
    uses_globals: bool
    parameters: tuple[int, ...]  # the arguments that the function takes as parameters
    global_names: tuple[str | None, ...]  # one for each argument, then `args` and TD


def compile_function(
    source: str, label: str, sql_name: str, oid: int, arguments: list[str], is_window: bool
) -> Compiled:
    """`oid` is 0 for a DO block, and an unnamed argument's name is empty."""
    result = Compiled()
    plain = "".join(c if c.isascii() and c.isalnum() else "_" * len(c.encode()) for c in sql_name)
    result.name = f"__plcpy_procedure_{plain}_{oid}" if oid else "__plcpy_inline_block"
    # The list of arguments hides one that is named like it.
    names = [sys.intern(name) if name and name != "args" else None for name in arguments]
    result.global_names = (*names, "args", "TD")
    try:
        body = _split(result, source, is_window)
        result.code = with_origin(_define(result, body, names, source), label, source, 1)
    except SyntaxError as error:
        raise for_the_user(error, source) from None
    return result


def check_new_text(source: str) -> None:
    """The further checks of text that compiles, for CREATE FUNCTION and DO."""
    if "plcpy" in source.lower():
        from plcpy._engine.directives import check_form

        check_form(source)


def _split(result: Compiled, source: str, is_window: bool) -> list[_ast.stmt]:
    """Applies the directives, and gives the statements after the setup section."""
    tree = parse(source)
    setup_length = 0
    if "plcpy" in source.lower():
        from plcpy._engine.directives import Directives

        directives = Directives(source, tree, is_window)
        result.native, result.numpy = directives.native, directives.numpy
        result.batch = directives.batch
        setup_length = directives.setup_length or 0
    result.setup = tree.body[:setup_length]
    return tree.body[setup_length:]


def _define(
    result: Compiled, body: list[_ast.stmt], names: list[str | None], source: str
) -> "CodeType":
    """Compiles the body as PL/Python would, to see how it uses the names, and then for good."""
    trial = _compile(result, body, [])
    function = next((code for code in _children(trial) if code.co_name == result.name), None)
    if function is None:
        # The setup section never reaches its end, and so the compiler has dropped the function.
        result.uses_globals, result.parameters = False, ()
        return trial
    declared = set()
    if "global" in source:
        declared = {n for node in _own_scope(body) if type(node) is _ast.Global for n in node.names}
    named = set(filter(None, names))
    result.uses_globals = bool(named & declared) or any(
        _can_tell(code, named if outlives else set()) for code, outlives in _scopes(trial, function)
    )
    assigned = (named & {*function.co_varnames, *function.co_cellvars}) - declared
    result.parameters = tuple(
        index for index, name in enumerate(names) if name in assigned or not result.uses_globals
    )
    if not result.parameters:
        return trial
    return _compile(result, body, [_parameter(names[i], i) for i in result.parameters])


def _parameter(name: str | None, index: int) -> str:
    return f".{index}" if name in (None, "None", "True", "False", "__debug__") else str(name)


def _compile(result: Compiled, body: list[_ast.stmt], parameters: list[str]) -> "CodeType":
    at: Any = {"lineno": 1, "col_offset": 0, "end_lineno": 1, "end_col_offset": 0}
    signature = _ast.arguments(
        [], [_ast.arg(name, **at) for name in parameters], None, [], [], None, []
    )
    function = _ast.FunctionDef(result.name, signature, body or [_ast.Pass(**at)], [], **at)
    vars(function)["type_params"] = []
    return compile(_ast.Module([*result.setup, function], []), FILENAME, "exec", dont_inherit=True)


def _own_scope(body: list[_ast.stmt]) -> "Iterator[_ast.AST]":
    scopes = (_ast.FunctionDef, _ast.AsyncFunctionDef, _ast.ClassDef)
    nested = {id(n) for node in walk(body) if isinstance(node, scopes) for n in walk(node.body)}
    return (node for node in walk(body) if id(node) not in nested)


def _children(code: "CodeType") -> "list[CodeType]":
    return [constant for constant in code.co_consts if type(constant) is type(code)]


def _scopes(
    code: "CodeType", function: "CodeType", outlives: bool = True
) -> "Iterator[tuple[CodeType, bool]]":
    """Each scope inside `code`, and whether it can run other than as a part of the call."""
    for child in _children(code):
        part_of_call = child is function or (not outlives and child.co_name in _COMPREHENSIONS)
        yield child, not part_of_call
        yield from _scopes(child, function, not part_of_call)


def _can_tell(code: "CodeType", arguments: set[str]) -> bool:
    if any(type(text) is str and text.endswith(_ATTRIBUTES) for text in code.co_consts):
        return True
    return not (_REFLECTIVE.isdisjoint(code.co_names) and arguments.isdisjoint(code.co_names))


def new_globals(plpy: "ModuleType") -> "dict[str, Any]":
    main = vars(sys.modules["__main__"])
    main.setdefault("GD", GD)
    main.setdefault("plpy", plpy)
    # As in PL/Python, a function starts with a copy of whatever has been put in __main__.
    return {**main, "__annotations__": {}, "GD": GD, "plpy": plpy, "SD": {}}


def run_script(source: str, label: str, namespace: "dict[str, Any]") -> None:
    try:
        code = compile(parse(source), FILENAME, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise for_the_user(error, source) from None
    exec(with_origin(code, label, source, 1), namespace)
