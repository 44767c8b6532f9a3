"""The machine code of a folder of kernels is kept under a fingerprint of all that it was compiled from."""

from pathlib import Path

from snplateau.model.sampling.simd import compiling

PIECEWISE = Path(compiling.__file__).parents[2] / "piecewise/sampler/kernels"


def test_another_samplers_fingerprint_covers_its_files_and_what_they_import(tmp_path):
    (tmp_path / "moves.py").write_text(
        "from snplateau.model.piecewise.sampler.kernels.distributions import uniform\n"
    )
    names = {path.name for path in compiling.sources_of(tmp_path)}
    assert {"moves.py", "distributions.py", "lanes.py", "functions.py", "families.py"} <= names
    assert "likelihood.py" not in names and tmp_path / "moves.py" not in compiling.sources_of(PIECEWISE)


def test_an_edit_moves_the_cache(tmp_path):
    folders = []
    for text in ("STEP = 1\n", "STEP = 2\n"):
        (tmp_path / "moves.py").write_text(text)
        folders.append(compiling.cache_folder.__wrapped__(tmp_path))
    assert folders[0] != folders[1]
