import base64
import shutil
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from PIL import Image

from atf_ros.cli.main import main
from support.cases import ROOT
from support.runs import Page, disk_full_after, kill, own_plants, record, trio

HOSTILE = '<script>alert(1)</script> & "$\\oops{$" {{ 7 * 7 }}'


def page_at(path):
    return Page(Path(path).read_text(encoding="utf-8"))


def test_a_released_folder_still_gives_one_self_contained_page(capsys):
    shutil.copytree(ROOT / "test" / "data" / "run-format-1", "old")
    assert main(["report", "old"]) == 0
    assert capsys.readouterr().out == f"The report is at {Path('old/report.html').resolve()}\n"
    page = page_at("old/report.html")
    assert list(page.images) == ["errors", "configuration", "cost", "separation", "network"]
    assert all(address.startswith("data:") for address in page.addresses)
    for address in page.images.values():
        assert ElementTree.fromstring(base64.b64decode(address.partition(",")[2])).tag.endswith(
            "svg"
        )
    assert "The team had not settled after 1.5 s." in page.text
    assert "1.0 s c stops" in page.text and "network.loss 0.2" in page.text


def test_options_give_files_for_a_paper_whatever_the_users_matplotlibrc(capsys):
    record(trio(robots=trio()["robots"][:1]))
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        options = ["--png", "--pdf", "--gif", "--frames", "3", "--out", "paper/figures"]
        assert main(["report", "run", *options]) == 0
    out = Path("paper/figures")
    figures = {
        f"{name}.{kind}" for name in ("errors", "configuration", "cost") for kind in ("png", "pdf")
    }
    assert {path.name for path in out.iterdir()} == {*figures, "animation.gif", "report.html"}
    assert Image.open(out / "errors.png").width == 7 * 300
    assert Image.open(out / "animation.gif").n_frames == 3
    pdf = (out / "errors.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
    assert page_at(out / "report.html").images["animation"].startswith("data:image/gif")
    assert capsys.readouterr().out.splitlines()[-1].endswith("paper/figures/report.html")


def test_unlike_runs_give_one_comparison_in_which_users_text_stays_text():
    record(trio(name=HOSTILE[:40]), "first")
    record({**own_plants(), "name": "tanks"}, "second")
    kill(record(trio(name="dead"), "<i>third"), rows=0)
    assert main(["report", "first", "second", "<i>third"]) == 0
    page = page_at("first/comparison.html")
    assert not Path("first/report.html").exists()
    assert f"{HOSTILE[:40]} unsettled 2.0 s" in page.text and "dead unfinished" in page.text
    assert "duration 2 0.5 2" in page.text and "<i>third" in page.text
    assert not page.tags & {"script", "i"}


def test_a_run_with_no_rows_gets_a_page_in_which_users_text_stays_text():
    kill(record(trio(name=HOSTILE)), rows=0)
    assert main(["report", "run"]) == 0
    page = page_at("run/report.html")
    assert "The run has recorded nothing." in page.text and not page.images
    assert HOSTILE in page.text and "script" not in page.tags


def test_a_killed_run_of_the_users_plants_is_reported_without_their_file():
    kill(record(own_plants()), rows=5)
    Path("own.py").unlink()
    assert main(["report", "run"]) == 0
    page = page_at("run/report.html")
    assert "The trace ends after 0.2 s" in page.text and "Cost at the end" not in page.text
    assert "a 0.000, 1.000, 2.000" in page.text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "nowhere"], "there is no folder nowhere"),
        (["run", "--gif"], "states are not positions"),
        (["run"] * 4 + ["--gif"], "at most 3 runs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(words, message, capsys):
    record(own_plants())
    assert main(["report", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(Path("run").glob("*.html"))


def test_a_full_disk_leaves_the_former_report(capsys):
    folder = kill(record(trio()), rows=0)
    (folder / "report.html").write_text("former")
    with disk_full_after(500):
        assert main(["report", "run"]) == 1
    assert "cannot write run/report.html: File too large" in capsys.readouterr().err
    assert [path.read_text() for path in folder.glob("report*")] == ["former"]


def test_a_file_in_the_way_of_out_is_named(capsys):
    kill(record(trio()), rows=0)
    Path("taken").write_text("")
    assert main(["report", "run", "--out", "taken"]) == 1
    assert "cannot write taken/report.html" in capsys.readouterr().err
