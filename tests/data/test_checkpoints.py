"""A checkpoint's folder."""

from snplateau.data.checkpoints import Checkpoint
from snplateau.data.locking import scratch_prefix


def test_the_lock_and_the_scratch_that_a_kill_left_go_with_the_folder(tmp_path):
    checkpoint = Checkpoint(tmp_path / "fit.nc.checkpoint")
    with checkpoint.writing("batch-1.json") as scratch:
        scratch.write_text("{}")
    prefix = scratch_prefix(checkpoint.own("batch-1.json"))
    (checkpoint.folder / f"{prefix}lock").touch()
    (checkpoint.folder / f"{prefix}half").mkdir()
    checkpoint.clear()
    assert not list(tmp_path.iterdir())
