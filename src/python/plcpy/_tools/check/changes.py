"""What SQL text may do to the objects that later queries name. It errs towards "anything"."""

import ast
import re

from plcpy._tools.check import catalog
from plcpy._tools.check.body import Tree

_KINDS = "table|view|sequence|function|procedure|routine|aggregate|type|domain|schema|collation"
_MODIFIERS = "or|replace|global|local|temp|temporary|unlogged|foreign|materialized|recursive"
_MESSAGES = ("debug", "log", "info", "notice", "warning", "error", "fatal")
_PART = r'(?:"[^"{}%]+"|[\w$]+)'
_NAME = rf"((?:{_PART}\.)*{_PART})(?=[\s(;,]|$|['\"]\s*[,)])"

_DEFINES = re.compile(
    rf"\b(?:(?:create|alter)\s+(?:(?:{_MODIFIERS})\s+)*(?:{_KINDS})\b|rename\s+to\b"
    rf"|select\b(?:(?!insert|merge|;).){{0,2000}}?\binto\b(?:\s+(?:{_MODIFIERS}|table)\b)*)"
    rf"(?:\s+(?:if|not|exists|only)\b)*\s*(?:{_NAME})?",
    re.IGNORECASE | re.DOTALL,
)
_CHANGES_ANYTHING = re.compile(
    r"\bsearch_path\b|\bset\s+(local\s+|session\s+)?(schema|role|authorization|datestyle)\b"
    r"|\b(create|alter)\s+(extension|operator|cast|text\s+search)\b|\bimport\s+foreign\b"
    rf"|^\s*(create|alter)(\s+({_MODIFIERS}))*\s*($|[{{%])",
    re.IGNORECASE,
)
# Code that asks whether an object exists may use it only if it does.
_PROBES = re.compile(
    r"\b(to_reg(class|proc|procedure|type|namespace)|information_schema"
    r"|pg_(extension|tables|views|class|proc|namespace|attribute|type))\b",
    re.IGNORECASE,
)


def _defined_in(text: str) -> set[str]:
    """Holds the empty string if a name is computed."""
    names = (found[1] or "" for found in _DEFINES.finditer(text))
    return {name.rpartition(".")[2].strip('"').lower() for name in names}


def by_function(tree: Tree) -> set[str] | None:
    """The names of what it creates or alters; None if no name in its queries is sure."""
    if tree.words & {"create_all", "to_sql"}:
        return None
    names: set[str] = set()
    for node in tree.nodes:
        if not (isinstance(node, ast.Constant) and isinstance(node.value, str)):
            continue
        parent = tree.parent[node]
        if isinstance(parent, ast.Expr | ast.Compare) or _is_message(tree, parent):
            continue
        # The mark keeps the start of a computed name from passing for the whole of one.
        text = node.value + "{" * isinstance(parent, ast.JoinedStr | ast.BinOp)
        if _CHANGES_ANYTHING.search(text) or _PROBES.search(text):
            return None
        names |= _defined_in(text)
    return None if "" in names else names


def _is_message(tree: Tree, parent: ast.AST) -> bool:
    if not isinstance(parent, ast.Call):
        return False
    is_raised = isinstance(tree.parent[parent], ast.Raise)
    return is_raised or getattr(parent.func, "attr", None) in _MESSAGES


def by_others() -> set[str]:
    """The names that a trigger, or a function in any language, may have made before a call."""
    sources = catalog.sources_matching(r"create\s|alter\s|into\s+(temp|unlogged|table)")
    names = {name for source in sources for name in _defined_in(source)}
    return (names | catalog.transition_tables()) - {""}
