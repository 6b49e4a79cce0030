"""`python -m benchmarks [NAME ...]`: run the named benchmarks, or all, each in its own process."""

import subprocess
import sys
from pathlib import Path

folder = Path(__file__).parent
known = sorted(path.stem for path in folder.glob("[a-z]*.py") if "\ndef main(" in path.read_text())
if unknown := [name for name in sys.argv[1:] if name not in known]:
    sys.exit(f"There is no benchmark {unknown[0]}. Choose from {', '.join(known)}.")
failed = []
for name in sys.argv[1:] or known:
    print(f"## {name}\n", flush=True)
    script = f"from benchmarks.{name} import main; main()"
    if subprocess.run([sys.executable, "-c", script], cwd=folder.parent).returncode:
        failed.append(name)
if failed:
    sys.exit(f"Failed: {', '.join(failed)}. FLEETCAST_SHARED names the folder of real data.")
