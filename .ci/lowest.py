"""Prints, as pip constraints, the lowest version of each library that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [
    *project["dependencies"],
    *extras["history"],
    *extras["cluster"],
    *extras["web"],
]:
    if not (floor := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} has no lowest version. Give it one, as in name>=1.2.")
    print(f"{floor[1]}=={floor[2]}")
