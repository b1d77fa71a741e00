"""An environment of its own for each peer, since their requirements conflict."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

_FILTERPY = "filterpy>=2,<3"

REQUIREMENTS = {
    "jaxonomy": ["jaxonomy>=3.4,<4"],
    "dynamax": ["dynamax>=1.0.3,<2"],
    "pysimblocks": ["pysimblocks>=0.1.1,<0.2", _FILTERPY],
    "pathsim": ["pathsim>=0.32,<0.33", _FILTERPY],
    "bdsim": ["bdsim>=1.5,<2", _FILTERPY],
    "filterpy": [_FILTERPY],
    "particles": ["particles>=0.4,<0.5"],
    "pybamm": ["pybamm>=26.12,<27", "bpx>=1.1,<2"],
}
"""A tool that is not listed runs in Cellwire's own environment."""


def python_for(tool: str, home: Path) -> Path:
    """The interpreter that has `tool`. It is installed under `home` first, if need be."""
    if tool not in REQUIREMENTS:
        return Path(sys.executable)
    folder, wanted = home.absolute() / tool, REQUIREMENTS[tool]
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    receipt = folder / "requirements.txt"
    if python.exists() and receipt.exists() and receipt.read_text().split() == wanted:
        return python
    print(f"Installing {' '.join(wanted)} into {folder}", file=sys.stderr, flush=True)
    if uv := shutil.which("uv"):
        create = [uv, "venv", "--quiet", "--allow-existing", "--python", sys.executable]
        install = [uv, "pip", "install", "--quiet", "--python", str(python)]
    else:
        create = [sys.executable, "-m", "venv"]
        install = [str(python), "-m", "pip", "install", "--quiet"]
    subprocess.run([*create, str(folder)], check=True)
    subprocess.run([*install, *wanted], check=True)
    receipt.write_text("\n".join(wanted))
    return python
