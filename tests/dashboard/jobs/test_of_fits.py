"""Slow results of a fit."""

from snplateau.dashboard.jobs import of_fits


def test_an_error_with_no_message_is_a_problem_all_the_same(monkeypatch, tmp_path):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(of_fits._WORKER, "call", fail)
    job = of_fits.Job(of_fits.distances_of, ())
    job.start(tmp_path / "fit.nc")
    job._future.exception()  # Waits for it.
    assert (job.problem, job.table) == ("The work failed with MemoryError.", None)
