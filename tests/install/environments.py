"""Fresh environments, which see nothing of the checkout."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
OURS = ("PYTHONPATH", "SBL_DATA_DIR")


class Installed:
    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "env", with_pip=True)
        self.python = (
            folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
        )

    def run(self, *arguments, **variables):
        environment = {k: v for k, v in os.environ.items() if k not in OURS} | variables
        command = [self.python, *arguments]
        run = subprocess.run(
            command, cwd=self.folder, env=environment, text=True, stdout=subprocess.PIPE
        )
        assert run.returncode == 0, run.stdout[-5000:]
        return run.stdout


def built_wheel(folder):
    build = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-q", "-w"]
    subprocess.run([*build, folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel
