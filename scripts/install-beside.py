"""Install this clone into the Python that runs this, beside a DOLFINx that is there already.

    python scripts/install-beside.py [--editable] [EXTRA ...]

pip alone would add a third party's wheel of DOLFINx, and two PETScs or MPIs in one process crash.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
flags = [word for word in sys.argv[1:] if word.startswith("-")]
needed = [name for name in project["dependencies"] if not name.startswith("dolfinx")]
for extra in (word for word in sys.argv[1:] if word not in flags):
    needed += project["optional-dependencies"][extra]
for arguments in (needed, ["--no-deps", *flags, str(ROOT)]):
    if status := subprocess.call([sys.executable, "-m", "pip", "install", *arguments]):
        sys.exit(status)
