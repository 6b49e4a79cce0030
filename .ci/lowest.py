"""Print pip constraints that hold the dependencies, and users' extras, at their lower bounds."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
    for requirements in (project["dependencies"], *extras):
        for requirement in requirements:
            if bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement):
                print(f"{bound[1]}=={bound[2]}")


if __name__ == "__main__":
    main()
