"""Names in other scripts, as a PDF viewer shows and copies them."""

import io

import numpy as np
import pypdfium2
import pytest
from django.core.management import call_command
from PIL import Image

from pvportal.dashboard.reports.document import REGULAR, Document
from pvportal.dashboard.reports.lettering import direction, fonts, shaping
from pvportal.plants.models import Plant
from tests.needs import missing
from tests.support.plants import make_plant

NAMES = ["阳光电站 3号", "太陽光ストリング𠮷", "태양광 발전소", "सौर क्षेत्र किशनगढ़", "גג צפוני", "محطة السلام"]


@pytest.fixture
def noto():
    if not all(fonts.font_for(letter, REGULAR) for letter in "阳𠮷태क"):
        missing("fonts-noto-cjk and fonts-noto-core are not installed")


def page_with(name, zone="UTC"):
    return pypdfium2.PdfDocument(Document(Plant(timezone=zone), "Kind", name, "").finish())[0]


def ink_of(picture):
    """The dark pixels, cut to their bounds and scaled to one size."""
    dark = picture.convert("L").point(lambda grey: 255 - grey)
    return np.asarray(
        dark.crop(dark.point(lambda ink: ink > 128).getbbox()).resize((90, 16), Image.BOX)
    ).ravel()


def title_of(page):
    return ink_of(page.render(scale=6, crop=(0, 748, 0, 58)).to_pil())


@pytest.mark.own_servers
def test_a_name_looks_as_it_does_in_a_browser_and_can_be_searched(noto, page):
    families = "'DejaVu Sans', 'Noto Sans Devanagari', 'Noto Sans CJK SC'"
    for name in NAMES:
        page.set_content(f'<p style="font: bold 100px {families}; white-space: nowrap">{name}</p>')
        expected, ours = ink_of(Image.open(io.BytesIO(page.screenshot()))), page_with(name)
        assert np.corrcoef(title_of(ours), expected)[0, 1] > 0.85, name
        assert name in ours.get_textpage().get_text_range()


def test_han_characters_take_the_form_of_the_plants_region(noto):
    assert (title_of(page_with("直骨", "Asia/Tokyo")) != title_of(page_with("直骨", "Asia/Shanghai"))).any()


@pytest.mark.parametrize(
    ("text", "drawn"),
    [
        ("אב 12", "12 בא"),
        ("אב A-1", "A-1 בא"),
        ("אב 3: 5 of 10 pass", "3 בא: 5 of 10 pass"),
        ("אב 3 (fail)", "3 בא (fail)"),
        # The glyphs of the brackets are mirrored.
        ("At אב (גד) 1.5", "At 1.5 )דג( בא"),
        ("Not swept: אב 1, אב 2", "Not swept: 1 בא, 2 בא"),
    ],
)
def test_a_name_from_the_right_leaves_the_sentence_round_it_in_order(text, drawn):
    assert "".join(text[at] for at in direction.left_to_right(direction.levels_of(text))) == drawn


def test_lines_break_where_each_script_allows(noto):
    def lines(text, ems):
        broken = shaping.broken(shaping.shape(text, REGULAR), 1, ems)
        return ["".join(cluster.text for cluster in shaping.trimmed(line)) for line in broken]

    assert lines("阳光电站。东区（北）", 4.1) == ["阳光电", "站。东区", "（北）"]
    assert lines("태양광 발전소", 5.5) == ["태양광", "발전소"]
    assert lines("क्षेत्र", 0.1) == ["क्षे", "त्र"]


def test_fonts_are_looked_for_only_when_needed_and_a_missing_one_is_named(db, tmp_path):
    plant, warned = make_plant("Крыша גג محطة"), io.StringIO()
    fonts.installed.cache_clear()
    call_command("report", plant=plant.name, output=tmp_path / "a.pdf", stderr=warned, stdout=io.StringIO())
    assert not warned.getvalue() and fonts.installed.cache_info().misses == 0
    plant.modules.create(name="S\ue123")
    call_command("report", plant=plant.name, output=tmp_path / "a.pdf", stderr=warned, stdout=io.StringIO())
    assert "“S\ue123”" in warned.getvalue() and "[U+E123]" in warned.getvalue()
