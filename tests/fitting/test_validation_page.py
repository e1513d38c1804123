from validation.__main__ import PAGE, section_names, with_block


def test_a_block_is_put_in_its_place_and_the_rest_is_kept():
    known = ["early", "late"]
    page = with_block("# Title\n", "late", 20, "old \\1", [*known, "gone"])
    page = with_block(page, "gone", 5, "removed", [*known, "gone"])
    page = with_block(with_block(page, "early", 10, "first", known), "late", 20, "new", known)
    assert [line for line in page.splitlines() if line and "<!--" not in line] == ["# Title", "first", "new"]
    assert with_block(page, "early", 10, "first", known) == page


def test_sections_are_discovered_and_helpers_are_not():
    assert "sandia" in section_names()
    assert "datasets" not in section_names()
    assert "<!-- begin sandia" in PAGE.read_text("utf-8")
