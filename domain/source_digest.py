"""A digest of a module's source, and of all that it imports from its own package."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

# Parsing would slow every start. A line of text that looks like an import does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """Absolute imports are followed to any depth. A file counts as this process first found it."""
    package = module.partition(".")[0]
    folder = next(iter(getattr(sys.modules.get(package), "__path__", ())), None)
    found: dict[str, bytes] = {}
    waiting = [module]
    while folder and waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(folder, name)
            waiting += imported
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


@cache
def _read(folder: str, module: str) -> tuple[bytes, tuple[str, ...]]:
    """Its own digest, and the names that it imports from the package. Some may be no modules."""
    package, *parts = module.split(".")
    path = Path(folder, *parts)
    for file in (path / "__init__.py", path.with_name(f"{path.name}.py")):
        try:
            source = file.read_bytes()
        except OSError:
            continue
        names: list[str] = []
        for parent, items in _IMPORT.findall(source.decode(errors="replace")):
            words = re.findall(r"\w[\w.]*", items)
            names += [parent, *(f"{parent}.{word}" for word in words)] if parent else words
        ours = tuple(name for name in names if name.partition(".")[0] == package)
        return hashlib.sha256(source).digest(), ours
    return b"", ()
