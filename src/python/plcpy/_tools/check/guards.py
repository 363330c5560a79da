"""Whether code expects to fail, or may be meant for another system."""

import ast
import builtins
from collections.abc import Callable

from plcpy._tools.check.body import Helper, Tree, words_in

# Whether a handler that names these classes catches the error.
Catches = Callable[[set[str]], bool]

_ANYTHING = {"Exception", "BaseException"}
_ABSENCE = {"ImportError", "ModuleNotFoundError", "NameError"}
_ENVIRONMENT = set(
    "TYPE_CHECKING version version_info hexversion python_version server_version platform uname "
    "implementation PY2 PY3 find_spec modules builtins __builtins__".split()
)


def import_error(names: set[str]) -> bool:
    return bool(names & {"ImportError", "ModuleNotFoundError", *_ANYTHING})


def name_error(names: set[str]) -> bool:
    return "NameError" in names


def any_error(names: set[str]) -> bool:
    return bool(names & _ANYTHING)


def server_error(names: set[str]) -> bool:
    return any_error(names) or not names <= vars(builtins).keys()


def _handles(node: ast.AST, catches: Catches) -> bool:
    if isinstance(node, ast.With):
        managers = (item.context_expr for item in node.items)
        return any(
            catches({word for argument in call.args for word in words_in(argument)})
            for call in managers
            if isinstance(call, ast.Call) and words_in(call.func) & {"suppress", "raises"}
        )
    handlers = getattr(node, "handlers", ())
    return any(catches(_classes(handler)) for handler in handlers)


def _classes(handler: ast.ExceptHandler) -> set[str]:
    return words_in(handler.type) if handler.type else _ANYTHING


def is_caught(tree: Tree, node: ast.AST, catches: Catches) -> bool:
    """Whether a handler is around the node, or may be around a call of the helper that it is in."""
    pending, seen = [node], set()
    while pending:
        for above, child in tree.path(pending.pop()):
            if _handles(above, catches) and child in getattr(above, "body", ()):
                return True
            if isinstance(above, Helper) and above not in seen:
                seen.add(above)
                calls = _calls_of(tree, above)
                if calls is None and any(_handles(each, catches) for each in tree.nodes):
                    return True
                pending += calls or ()
    return False


def _calls_of(tree: Tree, helper: Helper) -> list[ast.Name] | None:
    """None if it may be called other than by its name."""
    if isinstance(helper, ast.Lambda) or helper.decorator_list:
        return None
    reads = tree.reads[helper.name]
    if all(getattr(tree.parent[read], "func", None) is read for read in reads):
        return None if isinstance(tree.scope(helper), ast.ClassDef) else reads
    return None


def is_conditional(tree: Tree, node: ast.AST) -> bool:
    """Whether reaching the node depends on the platform, a version or what is installed."""
    for above, child in tree.path(node):
        tests: list[ast.expr] = []
        if isinstance(above, ast.If | ast.IfExp) and child is not above.test:
            tests = [above.test]
        elif isinstance(above, ast.BoolOp):
            tests = [value for value in above.values if value is not child]
        elif isinstance(above, ast.Match):
            tests = [above.subject]
        elif isinstance(above, ast.ExceptHandler) and _classes(above) & _ABSENCE:
            return True
        tests += _earlier_exits(above, child)
        if any(_tests_environment(tree, test) for test in tests):
            return True
    return False


def _earlier_exits(above: ast.AST, child: ast.AST) -> list[ast.expr]:
    block = getattr(above, "body", None)
    if not isinstance(block, list) or child not in block:
        return []
    earlier = (each for each in block[: block.index(child)] if isinstance(each, ast.If))
    return [each.test for each in earlier if isinstance(each.body[-1], ast.Return)]


def _tries_import(node: ast.AST) -> bool:
    if _handles(node, lambda names: bool(names & _ABSENCE)):
        return True
    imports = (isinstance(each, ast.Import | ast.ImportFrom) for each in ast.walk(node))
    return _handles(node, import_error) and any(imports)


def _tests_environment(tree: Tree, test: ast.expr) -> bool:
    if isinstance(test, ast.Constant):
        return True
    words = words_in(test)
    for binding in [binding for word in words for binding in tree.top_bindings(word)]:
        if value := tree.assigned(binding):
            words |= words_in(value)
            # As in `try: import x; HAS_X = True`.
            if any(_tries_import(above) for above, _ in tree.path(binding)):
                return True
    return bool(words & _ENVIRONMENT) or {"os", "name"} <= words or "__name__" in words
