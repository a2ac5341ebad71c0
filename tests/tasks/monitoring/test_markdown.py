from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from cashcast.tasks.monitoring.markdown import amounts_like, table, text

PIECES = [*"\\`*_[]()|~$#<>&!-:a1 é", "&amp;", "<script>", "](x)", "www.", "://", "@"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES), min_size=1).map("".join).filter(str.strip))
@example("x'; drop table runs;--")
def test_any_text_renders_as_itself_in_its_own_cell(value):
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(table(["A", "B"], [(value, "next")]))
    cell, after = [token.children for token in tokens if token.type == "inline"][2:]
    assert [(each.type, each.content.replace("\u2060", "")) for each in cell] == [("text", value.strip())]
    assert after[0].content == "next"


def test_ordinary_ids_are_left_as_they_are():
    assert text("north/ATM_01-b (Zürich).") == "north/ATM_01-b (Zürich)."


def test_line_breaks_and_addresses_are_defused():
    assert not any(each in text("a\n\nhttps://b www.c.d e@f.g") for each in ("\n", "https://", "www.", "e@"))


def test_amounts_have_the_places_of_the_largest_so_that_a_trace_is_zero():
    assert list(map(amounts_like([25_000]), [25_000, 1.73e-6, -1e-9])) == ["25,000", "0", "0"]
    assert amounts_like([0.025])(0.0123) == "0.0123"
