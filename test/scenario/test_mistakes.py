"""Every mistake gets its file, line and key, and what to do about it."""

import time
from pathlib import Path

import pytest

from atf_ros import InputError
from atf_ros.cli.main import main
from atf_ros.scenario.loading import load_scenario
from support.writing import CLEAN, changed, save

ONE_WAY = "graph:\n  directed: true\n"
# The file, where the message starts, and words that it holds.
MISTAKES = {
    "empty": ("# nothing yet\n", "1: is empty", "atf new"),
    "tab": (changed("  gamma1", "\tgamma1"), "13: is indented with a tab", "spaces"),
    "unknown key": (changed("duration", "duraton"), "4: duraton", "did you mean duration?"),
    "misplaced key": (changed("  gamma2", "gamma2"), "14: gamma2", "belongs under problem"),
    "unknown choice": (changed("burger", "buger"), "15: plant.model", "did you mean burger?"),
    "key twice": (CLEAN + "rate: 10\n", "22: rate", "twice, here and on line 3"),
    "comma in a list": (changed("[5.0, 2.0]", "[5,5,2]"), "18: robots.1.intruder", "decimal comma"),
    "comma as a heading": (
        changed("[0.0, 0.0, 0.0]", "[0,5, 1]"),
        "17: robots.0.start",
        "write 0.5",
    ),
    "comma in a mapping": (changed("0.25", "0,25"), "6: law.alpha1", "write 0.25"),
    "comma in a value": (changed("0.3", "0,3"), "14: problem.gamma2", "point, 0.3"),
    "NaN": (changed("rate: 20", "rate: .nan"), "3: rate", "finite number"),
    "out of range": (CLEAN + "network: {loss: 30}", "22: network.loss", "at most 1, not 30"),
    "degrees": (changed("1.5]", "90]"), "18: robots.1.start", "radians, 1.5708"),
    "bad name": (changed(" c,", " tb-3,"), "19: robots.2.name", "ROS namespace"),
    "name twice": (
        changed("name: c", "name: a", "    - [b, c, 0.5]\n", ""),
        "18: robots.2.name",
        "used twice",
    ),
    "edge to nobody": (changed("[b, c,", "[b, cc,"), "10: graph.edges.1.1", "did you mean c?"),
    "event for nobody": (changed("cut: [a, b]", "stop: d"), "21: events.0.stop", "a, b, c"),
    "self-loop": (changed("    - [a, b]", "    - [a, b]\n    - [c, c]"), "10: graph", "self-loop"),
    "not connected": (changed("graph:\n", ONE_WAY), "9: graph.edges", "not strongly connected"),
    "not balanced": (
        changed(
            "graph:\n", ONE_WAY, "0.5]", "0.5]\n    - [c, a]", "0.5}\ng", "1, tracker: plain}\ng"
        ),
        "6: law.tracker",
        "differ at b, c; use ratio",
    ),
    "overlap": (changed("4.0, 0.0", "0.2, 0.0"), "18: robots.1.start", "0.248 m or more apart"),
    "newer format": (changed("format: 1", "format: 2\nwings: 2"), "1: format", "upgrade"),
    "open bracket": (changed("0.5}\ngraph", "0.5\ngraph"), "7: is not valid YAML", "line 6"),
}


def refusal(source, *overrides):
    with pytest.raises(InputError) as raised:
        load_scenario(source, overrides)
    return str(raised.value)


@pytest.mark.parametrize(("text", "start", "words"), MISTAKES.values(), ids=MISTAKES)
def test_one_mistake_gets_one_message(text, start, words):
    message = refusal(save(text))
    assert message.startswith(f"team.yaml:{start}")
    assert words in message and "\n" not in message


@pytest.mark.parametrize("command", ["up", "sim", "check", "monitor"])
def test_all_mistakes_come_at_once_with_status_2_and_nothing_is_started(command, capsys):
    save(changed("duration", "duraton", "[b, c,", "[b, x,", "burger", "buger", "0.3", "-1"))
    assert main([command, "team.yaml", "--set", "law.alpha=1"]) == 2
    heading, *lines = capsys.readouterr().err.splitlines()
    assert heading == "atf: 5 mistakes in team.yaml"
    places = [line.split(": ")[0] for line in lines]
    assert places == ["--set law.alpha=1", *(f"team.yaml:{line}" for line in (4, 10, 14, 15))]
    assert list(Path().iterdir()) == [Path("team.yaml")]


def test_a_missing_file_suggests_the_nearest():
    save(CLEAN)
    assert "did you mean team.yaml?" in refusal("team.yml")
    assert "did you mean surveillance?" in refusal("surveilance")


@pytest.mark.parametrize("override", ["rate", "rate=", "rate.x=1", "robots.d.beta=1", "rate=[1"])
def test_a_malformed_override_is_quoted(override):
    assert refusal(save(CLEAN), override).startswith(f"--set {override}: ")


def laughter():
    lines = ["x-0: &l0 [1, 1, 1, 1, 1, 1, 1, 1, 1]"]
    lines += [f"x-{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"#" * 17_000_000, "limit of 16 MB"),
        (lambda: "robots: " + "[" * 100_000, "limit of 32 levels"),
        (laughter, "aliases expand past the limit"),
        (lambda: "robots: {count: 1e9}", "at most 1000000"),
        (lambda: "robots: {count: 1e5}\ngraph: {type: complete}", "links, over the limit"),
        (lambda: changed("duration: 1", "duration: 1e7", "20", "1000"), "steps, over the limit"),
    ],
    ids=["size", "nesting", "aliases", "robots", "links", "steps"],
)
def test_past_a_limit_the_refusal_is_quick(make, words):
    path, began = save(make()), time.process_time()
    assert words in refusal(path)
    assert time.process_time() - began < 5


def test_loading_runs_no_code():
    text = CLEAN + "x-evil: !!python/object/apply:os.mkdir [ran]\n"
    assert "is not allowed" in refusal(save(text))
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("def cost(self, x, sigma, robot)\n", "my cost.py:3: SyntaxError"),
        ("def cost(self, x, sigma, robot):\n        return 1 / 0", "my cost.py:4: in Mine"),
        ("def cost(self, x, sigma, robot):\n        return x", "returns shape (2,) for r1"),
        ("pass", "defines neither cost nor gradients"),
    ],
)
def test_an_error_in_the_users_class_is_located(body, words):
    save(f"from atf_ros import Problem\nclass Mine(Problem):\n    {body}", "élève/my cost.py")
    path = save("problem: {type: 'my cost.py:Mine'}\nrobots: {count: 2}", "élève/team.yaml")
    assert words in refusal(path)
