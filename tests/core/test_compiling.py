from sbl_lib import core
from sbl_lib.core.compiling import _fingerprint
from sbl_lib.supports import kernel, tableau


def test_the_cache_key_follows_parts_and_constants_in_other_folders(monkeypatch):
    def key():
        _fingerprint.cache_clear()
        return _fingerprint(kernel.advance.py_func)

    keys = [key()]
    assert kernel.advance.__qualname__.endswith(keys[0])
    monkeypatch.setattr(tableau, "shift", core.dot)
    keys.append(key())
    monkeypatch.setattr(kernel, "EFFORT", kernel.EFFORT._replace(scouts=1))
    assert len({*keys, key()}) == 3
    _fingerprint.cache_clear()
