"""Public names that are imported on first use, so that `fleetcast --help` does not wait for torch.

A package lists them once, as imports under `if TYPE_CHECKING:`, where editors also find them.
"""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType


def on_first_use(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package."""
    module = sys.modules[package]

    @cache
    def homes() -> dict[str, str]:
        tree = ast.parse(Path(str(module.__file__)).read_bytes())
        imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def find(name: str) -> object:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = import_module(homes()[name])
        if name in vars(home):
            return getattr(home, name)
        return import_module(f"{home.__name__}.{name}")

    class Package(ModuleType):
        def __setattr__(self, name: str, value: object) -> None:
            """Importing `fleetcast/train.py` must not hide the function `fleetcast.train`."""
            if not (isinstance(value, ModuleType) and name in module.__all__):
                super().__setattr__(name, value)

    module.__class__ = Package
    return find, lambda: sorted({*vars(module), *module.__all__})
