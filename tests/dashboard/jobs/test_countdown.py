"""Time left, from the sampler's estimate to the words on the page. No test here reads the real clock."""

import re
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from snplateau.dashboard.jobs.countdown import Countdown
from snplateau.model.sampling import loop
from snplateau.model.sampling.checkpoint import Keeper
from snplateau.model.sampling.settings import Settings


@given(st.lists(st.floats(0, 1000), max_size=20))
def test_time_left_never_rises_without_saying_so(estimates):
    countdown, before = Countdown(), 1001
    for now, seconds in enumerate(estimates):
        countdown.note(seconds, now)
        figure = re.match(r"about (\d+):(\d+) left", words := countdown.words(now))
        assert figure or seconds <= 1
        left = 60 * int(figure[1]) + int(figure[2]) if figure else 0
        assert left <= before or words.endswith(f"(estimate raised at 0:{now:02})")
        before = left


def test_a_figure_comes_back_after_an_underestimate_and_in_the_next_step():
    countdown = Countdown()
    countdown.note(6, 0)
    assert [countdown.words(now) for now in (1, 6, 40)] == [
        "about 0:05 left",
        "nearly there",
        "taking longer than estimated",
    ]
    countdown.note(30, 90)
    countdown.note(27, 95)
    assert countdown.words(95) == "about 0:25 left (estimate raised at 1:30)"
    countdown.note(None, 120)
    assert countdown.words(120) == "time left not known yet"
    countdown.note(60, 121)
    assert countdown.words(121) == "about 1:00 left"


class Steady:
    """A sampler of 100 sweeps a second that stops to compile in two legs, and fails its first check."""

    def __init__(self):
        self.now, self.legs, self.finished = 0.0, 0, False
        self.total = self.sweeps = 0
        self.next_check = self.expected = 1000

    def advance(self, most, waiting):
        n = min(most, self.next_check - self.sweeps)
        self.total = self.sweeps = self.sweeps + n
        self.now, self.legs = self.now + n / 100 + 30 * (self.legs in (0, 6)), self.legs + 1
        return n

    def judge(self):
        self.finished, self.next_check, self.expected = self.sweeps > 1000, 2000, 2000

    def activity(self):
        return "Sampling"

    def traces(self):
        return None

    def state(self):
        return {}


def test_compiling_does_not_sway_the_estimate_and_a_longer_run_is_named(monkeypatch):
    run, seen = Steady(), []
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: run.now))
    loop._Driver(
        run,
        Keeper(Settings(), "", {}),
        Settings(),
        lambda state: seen.append((state, run.expected - run.sweeps)),
        most_sweeps=10**6,
    ).drive()
    errors = [abs(state.seconds_left - to_go / 100) for state, to_go in seen[loop.LEAST_LEGS :]]
    assert len(errors) > 20 and max(errors) < 0.01
    assert (seen[0][0].stage, seen[-1][0].stage) == ("Sampling", "Sampling further, until it converges")
