"""Run mypy on the source. Then show that mypy and pyright follow our imports, and our names.

Both find `fleetcast` by its folder's name, so they run in a copy with that name.
"""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / ".mypy_cache" / "copy" / "fleetcast"
PLANTED = """
from fleetcast.domain.clock import midnight

midnight("not a date", "UTC")
"""
PUBLIC = (
    "fleetcast",
    "fleetcast.domain",
    "fleetcast.metrics",
    "fleetcast.models",
    "fleetcast.optim",
)


def run(tool: str, *words: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", tool, *words]
    return subprocess.run(command, cwd=COPY, capture_output=True, text=True)


def main() -> None:
    shutil.rmtree(COPY, ignore_errors=True)
    left_out = shutil.ignore_patterns(".*", "__pycache__", "build", "outputs", "multirun", "tests")
    shutil.copytree(ROOT, COPY, ignore=left_out)
    cache = ("--cache-dir", str(COPY.parent / "cache"))
    source = run("mypy", *cache)
    print(source.stdout, source.stderr, sep="", end="")
    if source.returncode:
        sys.exit(source.returncode)

    names = [f"{module}.{name}" for module in PUBLIC for name in import_module(module).__all__]
    lines = [
        *(f"import {module}" for module in PUBLIC),
        *(f"reveal_type({name})" for name in names),
    ]
    (COPY / "sim" / "planted.py").write_text(PLANTED + "\n".join(lines) + "\n")
    pyright = ("pyright", "--pythonpath", sys.executable, "sim/planted.py")
    for command, marker in ((("mypy", *cache), "Revealed type"), (pyright, "Type of")):
        said = run(*command).stdout.splitlines()
        errors = [line for line in said if " error: " in line]
        types = [line for line in said if marker in line]
        vague = [line for line in types if line.endswith(('"Any"', '"Unknown"', '"object"'))]
        if len(errors) != 1 or "planted.py:4" not in errors[0] or len(types) != len(names) or vague:
            sys.exit("\n".join([f"{command[0]} misses the planted error, or a type:", *said]))
        print(f"{command[0]} finds a planted error, and knows all {len(names)} public names.")


if __name__ == "__main__":
    main()
