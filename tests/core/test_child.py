import pytest

from fmt_core._system.child import ChildFailedError, run_in_child


@pytest.mark.parametrize(
    ("code", "seconds", "message"),
    [
        ("os._exit(9)", 60, "crashed"),
        ("time.sleep(60)", 0.2, "more than 0.2 s"),
        ("held = b'x' * 2**27; time.sleep(60)", 60, "GiB of memory"),
    ],
)
def test_a_failing_child_is_an_error_and_no_more(tmp_path, monkeypatch, code, seconds, message):
    (tmp_path / "failing.py").write_text(f"import os, time\ndef main(): {code}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ChildFailedError, match=message):
        run_in_child("failing", [], seconds=seconds, memory=2**26)
