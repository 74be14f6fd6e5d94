import os
import subprocess
import sys

import pytest

from sbl_lib.core.compiling import _fingerprint
from sbl_lib.spike_slab import chain, ridge


def test_the_cache_key_follows_parts_and_constants_in_other_folders(monkeypatch):
    def key():
        _fingerprint.cache_clear()
        return _fingerprint(chain.advance.py_func)

    keys = [key()]
    assert chain.advance.__qualname__.endswith(keys[0])
    monkeypatch.setattr(ridge, "add_multiple", ridge.dot)
    keys.append(key())
    monkeypatch.setattr(chain, "EXCHANGES", 1)
    assert len({*keys, key()}) == 3
    _fingerprint.cache_clear()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_cache_file_is_compiled_again(tmp_path, suffix):
    script = tmp_path / "script.py"
    script.write_text(
        "from sbl_lib.core import compiled\n@compiled\ndef one():\n    return 1\none()"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, script], env=environment, check=True)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(b"")
    subprocess.run([sys.executable, script], env=environment, check=True)
    assert path.stat().st_size


def test_compiling_is_announced_once_and_loading_is_not(tmp_path):
    script = (
        "import numpy as np; from sbl_lib.rows import Covariance, Sequence\n"
        "sequence = Sequence(np.arange(3), np.zeros(3))\n"
        "Covariance(np.ones(3), sequence, 1.0).whitened(np.eye(3))"
    )
    how = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    for lines in (1, 0):
        run = subprocess.run([sys.executable, "-c", script], capture_output=True, **how)
        assert run.stderr.count("compiling") == run.stderr.count("\n") == lines
