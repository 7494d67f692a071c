"""The cache of machine code."""

import runpy

import pytest

SOURCE = "from optsmooth.projection.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
DAMAGE = {
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed inside": lambda content: content[:60] + bytes(200) + content[260:],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "loops.py").write_text(SOURCE)

    def comes_from_the_cache():
        twice = runpy.run_path(str(tmp_path / "loops.py"), run_name="runpy")["twice"]
        assert twice(4) == 8
        return bool(twice.stats.cache_hits)

    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
