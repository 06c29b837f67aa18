import pytest

from manybaskets.datasets import InputError
from manybaskets.experiments.planning.plan import read_experiment

GOOD = "name: Mine\ndatasets:\n  d: {sample: sp500}\nbacktest:\n  lookback: 20\nstrategies:\n  - mca\n"


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "e.yaml").write_bytes(text.encode(encoding))
        return read_experiment(tmp_path / "e.yaml")

    return written


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace("  look", "\xa0\xa0look"), "Line 5 has a no-break space"),
        (GOOD.replace("k: 20", "k:\xa020"), "Line 5 has a no-break space"),
        (GOOD.replace("- mca", "-\xa0mca"), "Line 7 has a no-break space"),
        (GOOD.replace("mca", "mca\u200b"), "Line 7 has a zero width space"),
        (GOOD.replace(" ", "\xa0"), "has a no-break space"),
        (GOOD.replace("mca", "\u201cmca\u201d"), "Line 7 has a left double quotation mark"),
        (GOOD.replace("k: 20", "k\uff1a20"), "Line 5 has a fullwidth colon"),
        (f"```yaml\n{GOOD}```\n", "Line 1 is a Markdown fence"),
        (f"Here it is:\n\n~~~\n{GOOD}~~~\n", "Line 3 is a Markdown fence"),
    ],
)
def test_what_pasting_left_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_no_break_space_in_a_name_or_comment_is_no_fault(read):
    text = GOOD.replace("Mine", "My\xa0own  # \xa0note")
    assert read(text).name == "My\xa0own"
    with pytest.raises(InputError, match=r"Did you mean 'mca'\?$"):
        read(text.replace("mca", "mcaa"))


def test_a_legacy_code_page_is_named(read):
    with pytest.warns(UserWarning, match="legacy code page cp1252"):
        assert read(GOOD.replace("Mine", "Nestlé"), "cp1252").name == "Nestlé"
    with pytest.raises(InputError, match=r"line 8: .*legacy code page.* Save the file as UTF-8\.$"):
        read(GOOD + "# Портфель\n", "cp1251")
