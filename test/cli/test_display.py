"""The terminal shows each real robot's state and battery."""

from atf_ros.cli.supervision import Display


def progress(reason, battery):
    robots = [["tb1", 0, "halted", reason, 1.0, 2.0], ["tb2", 0, "running", "", 3.0, 4.0]]
    team = {"state": "running", "level": 0, "values": {}}
    return {"team": team, "robots": robots, "axes": ["x", "y"], "batteries": {"tb1": battery}}


def test_a_terminal_has_a_column_for_the_battery(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with Display() as display:
        display.show(progress("", 0.75))
    assert "75%" in next(row for row in capsys.readouterr().err.split("\n") if "tb1" in row)


def test_a_file_gets_a_line_for_each_change_and_no_escape_codes(capsys):
    display = Display(lists_robots=True)
    for reason, battery in (
        ("for 1 s", 0.75),
        ("for 2 s", 0.74),
        ("\x1b[2J", 0.74),
        ("\x1b[2J", 0.6),
    ):
        display.show(progress(reason, battery))
    assert capsys.readouterr().err.splitlines() == [
        "tb1: halted: for 1 s; battery 75%",
        "tb2: running",
        "tb1: halted:  [2J; battery 74%",
        "tb1: halted:  [2J; battery 60%",
    ]
