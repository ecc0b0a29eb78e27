"""A long solve says what it is doing. Here "long" is set to nothing, or to for ever."""

import sys
import threading

import pytest
from truth import cart

import scptraj
from scptraj.seco import prepared, progress


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_IN_A_LOG", 1e-9)


@pytest.mark.usefixtures("impatient")
def test_the_set_up_the_iterations_and_the_starts_are_shown(capsys, monkeypatch):
    has_shown, show, build = threading.Event(), progress.Progress.show, prepared.Built
    monkeypatch.setattr(progress.Progress, "show", lambda self, doing: (show(self, doing), has_shown.set()))
    monkeypatch.setattr(prepared, "Built", lambda derived: has_shown.wait(60) and build(derived))
    scptraj.solve(cart(), starts=3)
    out, errors = capsys.readouterr()
    assert not out
    assert all(text in errors for text in ("setting up", "iteration 1, objective", "3 of 3 starts"))


@pytest.mark.usefixtures("impatient")
def test_a_terminal_is_left_clean(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    scptraj.solve(cart())
    errors = capsys.readouterr().err
    assert (" s: " in errors, "\n" in errors, errors.endswith("\r\x1b[K")) == (True, False, True)


@pytest.mark.parametrize(("seconds", "is_wanted"), [(0, False), (1e9, True)])
def test_it_is_silent_if_quick_or_asked_to_be(seconds, is_wanted, capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", seconds)
    scptraj.solve(cart(), progress=is_wanted)
    assert capsys.readouterr() == ("", "")
