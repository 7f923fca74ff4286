import html
import re
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

import screendoe as sd
from screendoe.reports.document import Document, Section, Table
from screendoe.reports.markdown import as_markdown
from screendoe.reports.origin import origin
from tests.simulated import AWKWARD_NAMES, AWKWARD_RESPONSE

READER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def test_every_image_is_written_and_nothing_is_left_for_knitr_to_run(results, kind, tmp_path):
    text = results[kind].report(tmp_path / "my report (1).md").read_text("utf-8")
    images = [tmp_path / unquote(path) for path in re.findall(r'<img src="(.*?)"', READER.render(text))]
    assert sorted(images) == sorted((tmp_path / "my report (1)-images").glob("*.png"))
    assert images and all(image.read_bytes().startswith(b"\x89PNG") for image in images)
    assert not re.search(r"`r |\{\{<|\\[\[(]", text)


@pytest.mark.parametrize(
    "name", [*AWKWARD_NAMES, AWKWARD_RESPONSE, "- a", "+ b", "# c", "2) d", "~~e~~", "\\", "a\\|b", "---", "![x](y)"]
)
def test_a_name_is_text_wherever_it_stands(name):
    section = Section(name, [name], Table([name, "x"], [[name, "y"]]))
    page = READER.render(as_markdown(Document(name, [name], [section], [name]), {}, "", origin("", None, "")))
    pieces = [html.unescape(piece) for piece in re.findall(r">([^<>\n]+)<", page)]
    assert pieces.count(name) == 7


def test_an_image_folder_with_files_is_kept(results, tmp_path):
    (tmp_path / "out-images").mkdir()
    (tmp_path / "out-images" / "rates.png").write_text("mine")
    with pytest.raises(sd.InputError, match="already holds files"):
        results["simulation"].report(tmp_path / "out.md")
    assert not (tmp_path / "out.md").exists()


def test_a_character_that_no_font_has_is_warned_of(tmp_path):
    plan = sd.dsd(["\U0003134a", "B", "C", "D"], fake=2)
    assert "No installed font has \U0003134a" in plan.report(tmp_path / "out.md").read_text("utf-8")
