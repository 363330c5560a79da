"""The rules of src/ that no compiler checks: who may include whom, and who may longjmp."""

import re
from collections.abc import Iterator

# What each directory may include besides itself. The files directly in src/ may include all.
BELOW = {
    "pg": set(),
    "py": set(),
    "runtime": {"pg", "py"},
    "convert": {"pg", "py", "runtime"},
    "plpy": {"pg", "py", "runtime", "convert"},
    "call": {"pg", "py", "runtime", "convert", "plpy"},
}
FOREIGN_HEADER = {"pg": "Python.h", "py": "postgres.h"}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
JUMP = re.compile(r"\b(?:(?:sig)?(?:set|long)jmp|PG_TRY|PG_CATCH|PG_FINALLY|PG_RE_THROW)\b")
COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)


def include_problem(layer: str, header: str) -> str:
    other = header.partition("/")[0]
    if other in (".", ".."):
        return f"{header} is not written relative to src/"
    is_above = layer and other in BELOW and other != layer and other not in BELOW[layer]
    if is_above or header == FOREIGN_HEADER.get(layer):
        return f"{layer}/ may not include {header}"
    return ""


def problems(name: str, text: str) -> Iterator[str]:
    """What is wrong with one file, named relative to src/."""
    layer = name.rpartition("/")[0]
    if layer and layer not in BELOW:
        yield f"src/{name}: {layer}/ is not one of the layers in scripts/lib/layers.py"
        return
    code = COMMENT_OR_STRING.sub(lambda found: "\n" * found[0].count("\n"), text)
    for number, (line, bare) in enumerate(zip(text.split("\n"), code.split("\n"), strict=True), 1):
        if (included := INCLUDE.match(line)) and (problem := include_problem(layer, included[1])):
            yield f"src/{name}:{number}: {problem}"
        if layer != "pg" and (jump := JUMP.search(bare)):
            yield f"src/{name}:{number}: {jump[0]} belongs in src/pg/ only"
