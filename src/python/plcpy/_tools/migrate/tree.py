"""A function's syntax tree, indexed for the questions that plcpy.migrate() asks about it."""

import ast
from collections import defaultdict
from collections.abc import Iterator

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef

# Code that uses one of these can read a variable without naming it.
READS_VARIABLES = frozenset("locals vars dir eval exec f_locals getargvalues".split())


class Body:
    def __init__(self, tree: ast.Module) -> None:
        self.tree = tree
        self.nodes = list(ast.walk(tree))
        self.parent = {child: node for node in self.nodes for child in ast.iter_child_nodes(node)}
        # Both go by name alone, whatever the scope.
        self.reads: dict[str, list[ast.Name]] = defaultdict(list)
        self.bindings: dict[str, list[ast.AST]] = defaultdict(list)
        for node in self.nodes:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                self.reads[node.id].append(node)
            elif not isinstance(node, ast.Attribute | ast.keyword | ast.Constant):
                for name in words_of(node):
                    self.bindings[name].append(node)
        self.words = {word for node in self.nodes for word in words_of(node)}

    def ancestors(self, node: ast.AST) -> Iterator[ast.AST]:
        while node in self.parent:
            node = self.parent[node]
            yield node

    def scope(self, node: ast.AST) -> ast.AST:
        """The nearest def or class, or else the whole tree."""
        return next((up for up in self.ancestors(node) if isinstance(up, Definition)), self.tree)


def words_of(node: ast.AST) -> Iterator[str]:
    """The identifiers in the node itself, or the string that it is, which getattr() might get."""
    for _, value in ast.iter_fields(node):
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str):
                yield item.partition(".")[0] if isinstance(node, ast.alias) else item


def line_of(node: ast.AST) -> int:
    return getattr(node, "lineno", 1)
