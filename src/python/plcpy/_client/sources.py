"""From the paths on the command line to the names and texts of stored modules."""

import io
import keyword
import os
import re
import sys
import tokenize
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType

from plcpy._client.problem import Problem, concerning
from plcpy._client.quoting import identifier, storable

_OURS = ("plpy", "plcpy", "_plcpy", "__main__")
_DIRECTIVE = re.compile(r"#\s*(plcpy\s*:|(?i:plcpy\s*:\s*(native|numpy|vector|batch|body)\b))")


@dataclass(frozen=True)
class Source:
    name: str
    path: Path
    text: str
    code: CodeType


def read_sources(paths: Iterable[Path]) -> list[Source]:
    """The modules in order of name, with the `__init__.py` of each package that holds one."""
    files: dict[str, Path] = {}
    for path in paths:
        with concerning(str(path)):
            for name, file in _files(path):
                if not files.setdefault(name, file).samefile(file):
                    raise Problem(f"{files[name]} and {file} would both be the module {name!r}")
    return [_read(name, files[name]) for name in sorted(files)]


def whole_packages(paths: Iterable[Path]) -> list[str]:
    """The names of the packages that were given with all their files."""
    return [".".join(_name_parts(path)) for path in paths if path.is_dir()]


def _enclosing_packages(path: Path) -> Iterator[Path]:
    """From the innermost outwards."""
    for parent in Path(os.path.abspath(path)).parents:
        if not (parent / "__init__.py").is_file():
            break
        yield parent


def _name_parts(path: Path) -> list[str]:
    outer = [package.name for package in _enclosing_packages(path)]
    return [*reversed(outer), Path(os.path.abspath(path)).name]


def _files(path: Path) -> Iterator[tuple[str, Path]]:
    if not path.exists():
        raise Problem("there is no such file or directory")
    parts = _name_parts(path)
    if path.is_dir():
        found = list(_files_under(path))
        if not found:
            raise Problem("the directory has no .py file")
        for file in found:
            yield _module_name([*parts, *file.relative_to(path).parts]), file
    elif path.suffix == ".py":
        yield _module_name(parts), path
    else:
        raise Problem("expected a .py file or a package's directory")
    for package in _enclosing_packages(path):
        yield _module_name([*_name_parts(package), "__init__.py"]), package / "__init__.py"


def _files_under(directory: Path) -> Iterator[Path]:
    for path in sorted(directory.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            yield from _files_under(path)
        elif path.suffix == ".py":
            yield path


def _module_name(path_parts: list[str]) -> str:
    *parts, file = path_parts
    if file != "__init__.py":
        parts.append(file.removesuffix(".py"))
    # An import statement normalises the name that it is given.
    parts = [unicodedata.normalize("NFKC", part) for part in parts]
    for part in parts:
        if not part.isidentifier() or keyword.iskeyword(part):
            raise Problem(f"{part!r} is not a name that Python can import")
    if parts[0] in _OURS or parts[0] in sys.stdlib_module_names:
        owner = "plcpy" if parts[0] in _OURS else "the standard library"
        raise Problem(f"the module name {parts[0]!r} belongs to {owner}")
    name = ".".join(parts)
    identifier(name)
    return name


def _read(name: str, path: Path) -> Source:
    with concerning(str(path)):
        text = storable(_decode(path.read_bytes()))
    try:
        code = compile(text, str(path), "exec", dont_inherit=True, optimize=0)
    except SyntaxError as error:
        line = f"\n    {error.text.strip()}" if error.text else ""
        raise Problem(f"{path}:{error.lineno}: {type(error).__name__}: {error.msg}{line}") from None
    _refuse_directives(path, text)
    return Source(name, path, text, code)


def _decode(data: bytes) -> str:
    """As Python decodes a file, by its byte order mark or coding line, but line ends are kept."""
    lines = iter(data.splitlines(keepends=True))
    try:
        encoding, _ = tokenize.detect_encoding(lambda: next(lines, b""))
        return data.decode(encoding)
    except (SyntaxError, UnicodeError, LookupError) as error:
        advice = "save it as UTF-8, or name its encoding in a coding line"
        raise Problem(f"the file cannot be decoded ({error}); {advice}") from None


def _refuse_directives(path: Path, text: str) -> None:
    if not _DIRECTIVE.search(text):
        return
    for token in tokenize.generate_tokens(io.StringIO(text, newline=None).readline):
        if token.type == tokenize.COMMENT and _DIRECTIVE.match(token.line.lstrip()):
            raise Problem(
                f"{path}:{token.start[0]}: a stored module takes no directives, so remove "
                f"{token.string!r}; a decorated function always has the native types"
            )
