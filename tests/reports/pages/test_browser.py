import shutil

import numpy as np
import pandas as pd
import pytest

from manybaskets.experiments.reproduce import min_correlation
from manybaskets.experiments.reproduce.claims import Options
from manybaskets.reports import write_reproductions
from manybaskets.reports.sections.history import history

DRAWN = """[...document.querySelectorAll('.chart')].filter(chart => !chart.closest('[hidden]'))
    .map(chart => chart.querySelectorAll('.trace path').length)"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards requires that it logged nothing, asked for nothing and raised no dialog."""
    context, problems = browser.new_context(offline=True), []

    def open_(path, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
        page.goto(path.as_uri())
        if page.locator(".chart").count():
            page.wait_for_selector("body[data-drawn]")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_
    context.close()
    assert problems == []


@pytest.mark.parametrize("width", [1200, 375])
def test_the_report_draws_every_chart_and_keeps_names_as_text(visit, full_study, names, width):
    study, folder = full_study
    page = visit(folder / "report.html", width)
    drawn = page.evaluate(DRAWN)
    assert len(drawn) == 10
    assert min(drawn) > 0
    assert page.title() == study.name
    assert page.locator("main img, main b, h2 i").count() == 0
    assert page.locator(".legend").first.locator("button").all_text_contents() == ["equal_weight", *names]
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('.plot'), [1, 3].map(n => ({curveNumber: n, pointNumber: 9})))"
    )
    page.wait_for_selector(".hovertext .name")
    assert sorted(page.locator(".hovertext .name").all_text_contents()) == [names[0], names[2]]


def test_sorting_choosing_and_hiding_work(visit, full_study, names):
    study, folder = full_study
    page = visit(folder / "report.html")
    table = page.locator("#data-1 table").first
    summary = study.main("summary", "[all]*").set_index("strategy")
    for heading, key, ascending in [
        ("CAGR", "cagr", False),
        ("CAGR", "cagr", True),
        ("Sharpe", "sharpe", False),
    ]:
        table.get_by_role("button", name=heading).first.click()
        expected = summary[key].sort_values(ascending=ascending).index.tolist()
        assert table.locator("td:first-child").all_text_contents() == expected
    assert table.locator("td.best:nth-child(3)").all_text_contents() == [f"{summary['sharpe'].max():.3f}"]

    weights = page.locator("#data-1 .choice:has(.chart)")
    weights.locator("select").select_option(label=names[3])
    legend = weights.locator(".option:not([hidden]) .legend button")
    legend.first.wait_for()
    assert legend.all_text_contents() == ["A03", "@cmd"]

    page.locator(".legend").first.locator("button").first.click()
    assert (
        page.evaluate("document.querySelector('.plot').data.map(trace => trace.visible)")
        == [False] + [True] * 5
    )


FORWARD = """[...document.querySelectorAll('#data-1 .of-strategies .plot')].map(plot =>
    [...plot.querySelectorAll('.scatterlayer .trace')].filter(line => getComputedStyle(line).opacity > 0.5)
        .map(line => plot.strategies[line.__data__[0].trace.index]))"""


@pytest.mark.parametrize("width", [1200, 375])
def test_pointing_the_switch_the_contents_and_printing_work(visit, full_study, names, width):
    page = visit(full_study[1] / "report.html", width)
    untouched = page.evaluate(FORWARD)
    alone = [[names[0]]] * 4
    name = page.locator("#data-1 table").first.locator("td:first-child", has_text=names[0])
    name.hover()
    assert page.evaluate(FORWARD) == alone != untouched
    page.mouse.move(0, 0)
    assert list(map(sorted, page.evaluate(FORWARD))) == list(map(sorted, untouched))
    page.locator(".legend").first.locator("button").nth(2).hover()
    assert page.evaluate(FORWARD) == [[names[1]]] * 4
    name.click()
    page.mouse.move(0, 0)
    assert page.evaluate(FORWARD) == alone

    ends = "document.querySelector('.plot').data.map(trace => trace.y.at(-1))"
    plain = page.evaluate(ends)
    page.get_by_role("switch").first.check()
    scaled = [values[-1] for values in next(history(full_study[0], "[all]*", 20)).switch.values]
    assert np.array(page.evaluate(ends), float) == pytest.approx(scaled, rel=1e-4, nan_ok=True)
    assert page.locator(".switched").first.is_visible()
    assert page.evaluate(FORWARD) == alone
    page.get_by_role("switch").first.uncheck()
    assert page.evaluate(ends) == plain

    links = page.locator("#data-2 .contents a")
    assert links.all_text_contents() == page.locator("#data-2 h3").all_text_contents()
    links.nth(1).click()
    assert page.locator("#data-2 h3").nth(1).bounding_box()["y"] == pytest.approx(0, abs=2)

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    edge = page.evaluate("document.querySelector('main').getBoundingClientRect().right")
    rights = (
        "[...document.querySelectorAll('table, .main-svg')].map(each => each.getBoundingClientRect().right)"
    )
    assert max(page.evaluate(rights)) == pytest.approx(edge, abs=1)


def test_the_reproductions_pages_open(visit, tmp_path):
    paper = min_correlation.PAPER.reproduce(Options())
    write_reproductions([paper], tmp_path)
    assert f"Of {len(paper.claims)} claims" in visit(tmp_path / "index.html", 375).inner_text("main")
    page = visit(tmp_path / "min-correlation.html", 375)
    assert np.min(page.evaluate(DRAWN)) > 0
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert claims.columns[:5].tolist() == ["paper", "claim", "published", "ours", "verdict"]
    assert page.locator(".verdict").all_text_contents() == claims["verdict"].tolist()


@pytest.mark.parametrize("width", [1200, 375])
def test_a_phone_shows_the_verdicts_below_each_name(visit, full_study, width):
    row = visit(full_study[1] / "report.html", width).locator("#data-1 table tbody tr").first
    *_, sharpe, risk = row.locator("td").all_text_contents()
    below = row.locator("td").first.evaluate("cell => getComputedStyle(cell, '::after').content")
    assert (f"Sharpe: {sharpe}" in below and f"Risk: {risk}" in below) == (width == 375)
