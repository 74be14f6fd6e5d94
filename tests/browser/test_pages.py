"""The built book in Chromium, served over loopback."""

import json
import os
import re
import shutil
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import numpy as np
import pytest
from bs4 import BeautifulSoup
from notebooks import definitions
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
PAGES = sorted(
    f"book/{path.stem}.html"
    for path in (ROOT / "book").iterdir()
    if path.suffix in (".md", ".ipynb")
)
DESKTOP, PHONE = 1400, 375

UNFOLD = """() => {
  for (const node of document.querySelectorAll('article details')) node.open = true;
  for (const node of document.querySelectorAll('.toggle-hidden'))
    node.classList.remove('toggle-hidden');
}"""
FAULTS = """() => {
  const article = document.querySelector('article'), root = document.documentElement;
  const all = (query) => [...article.querySelectorAll(query)];
  const prose = article.cloneNode(true);
  prose.querySelectorAll('pre, code, script, mjx-container').forEach(n => n.remove());
  const errors = 'mjx-merror, [data-mjx-error], mjx-mtext[style*="red"]';
  return [
    ...all('.math').filter(n => !n.querySelector('mjx-container')),
    ...all(errors),
    ...all('img').filter(n => !n.naturalWidth || n.alt.split(' ').length < 4),
  ].map(n => n.outerHTML.slice(0, 200)).concat(
    prose.textContent.match(/.{0,20}(\\$|\\\\[a-z(]|:::|\\{glue).{0,20}/g) ?? [],
    root.scrollWidth > root.clientWidth ? ['the page scrolls sideways'] : [],
  );
}"""

FRAMES = """async () => {
  for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
}"""
# Each glyph must lie within each box that clips it, or be reached by scrolling.
FORMULAS = """() => [...window.MathJax?.startup?.document?.math ?? []]
  .filter(formula => formula.typesetRoot.closest('article')).map(formula => {
    const root = formula.typesetRoot;
    const glyphs = [...root.querySelectorAll('mjx-c')]
      .map(n => n.getBoundingClientRect()).filter(r => r.width);
    let left = Math.min(...glyphs.map(r => r.left));
    let right = Math.max(...glyphs.map(r => r.right));
    let lost = false, scrolls = false;
    for (let box = root; !box.matches('main'); box = box.parentElement) {
      const {overflowX} = getComputedStyle(box), edge = box.getBoundingClientRect();
      if (overflowX === 'visible' && !box.matches('article')) continue;
      const free = overflowX === 'auto';
      const reach = free ? edge.left + box.scrollWidth : edge.right;
      lost ||= left < edge.left - 2 || right > reach + 2;
      scrolls ||= free && right > edge.right + 2 && !box.querySelector('table');
      [left, right] = [Math.max(left, edge.left), Math.min(right, edge.right)];
    }
    return {tex: formula.math.slice(0, 120), lost, scrolls};
  })"""
SCROLLING = """() => [...document.querySelectorAll('article *')]
  .filter(n => n.clientWidth && n.scrollWidth > n.clientWidth + 2)
  .filter(n => ['auto', 'scroll'].includes(getComputedStyle(n).overflowX))
  .map(n => {
    const cue = (n.closest('div.math') ?? n).previousElementSibling;
    const says = cue && getComputedStyle(cue, '::after').content.includes('scroll');
    return {html: n.outerHTML.slice(0, 150), cued: !!says && cue.offsetHeight > 10};
  })"""
BROKEN_WORDS = """() => [...document.querySelectorAll('table')].flatMap(table => {
  const texts = document.createTreeWalker(table, NodeFilter.SHOW_TEXT), broken = [];
  for (let text, range = new Range(); (text = texts.nextNode()); )
    for (const word of text.data.matchAll(/[A-Za-z]{2,}/g)) {
      range.setStart(text, word.index);
      range.setEnd(text, word.index + word[0].length);
      if (range.getClientRects().length > 1) broken.push(word[0]);
    }
  return broken;
})"""
# The numbers in the linked output that are in the window, with nothing over them.
NUMBERS_ON_SCREEN = """pattern => {
  const output = document.querySelector(':target').closest('.cell_output'), seen = [];
  const texts = document.createTreeWalker(output, NodeFilter.SHOW_TEXT);
  for (let text, range = new Range(); (text = texts.nextNode()); )
    for (const number of text.data.matchAll(new RegExp(pattern, 'g'))) {
      range.setStart(text, number.index);
      range.setEnd(text, number.index + number[0].length);
      const formula = text.parentElement.closest('mjx-container');
      const {x, y, width, height} = (formula ?? range).getBoundingClientRect();
      const top = document.elementFromPoint(x + width / 2, y + height / 2);
      if ((formula ?? text.parentElement).contains(top)) seen.push(number[0]);
    }
  return seen;
}"""
RANKING = """query => Search._performSearch(...Search._parseQuery(query))
  .reverse().map(([page, , anchor]) => `${page}.html${anchor}`)"""
NUMBER = r"\d+(?:[.,]\d+)*"
LABEL = r"(?!Proof|Step|Figures)[A-Z][a-z]+\.? (?:\d+(?:\.\d+)?|[A-Z])\b"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address():
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Quiet, directory=HTML)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = [
        os.environ.get("CHROMIUM", "chromium"),
        "chromium-browser",
        "google-chrome",
    ]
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, "Install Chromium or Chrome, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@contextmanager
def visitor(browser, address):
    """Open pages; any outside request, failed request or console error is a fault."""
    faults, pages = [], []

    def outside(route):
        faults.append(f"external request: {route.request.url}")
        route.abort()

    def open_page(path, width=DESKTOP, scheme="light", edit=None):
        page = browser.new_page(
            viewport={"width": width, "height": 800},
            color_scheme=scheme,
            has_touch=width == PHONE,
        )
        pages.append(page)
        page.route(lambda url: not url.startswith(address), outside)
        if edit:
            body = edit((HTML / urlsplit(path).path).read_text(encoding="utf-8"))
            page.route("**/*.html", lambda route: route.fulfill(body=body))
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("response", lambda r: r.status >= 400 and faults.append(r.url))
        page.goto(address + path)
        settle(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def settle(page):
    page.wait_for_selector("html[data-settled]", state="attached")
    page.evaluate(FRAMES)


def soup_of(path):
    return BeautifulSoup((HTML / path).read_text(encoding="utf-8"), "html.parser")


def appending(html):
    return lambda page: page.replace("</article>", f"{html}</article>", 1)


@pytest.fixture
def visit(browser, address):
    with visitor(browser, address) as open_page:
        yield open_page


@pytest.fixture(
    scope="module",
    params=list(product(PAGES, [DESKTOP, PHONE])),
    ids=lambda case: f"{Path(case[0]).stem}-{case[1]}",
)
def unfolded(request, browser, address):
    """Each page at each width, loaded once for all the tests that only look."""
    with visitor(browser, address) as open_page:
        page = open_page(*request.param)
        page.evaluate(UNFOLD)
        settle(page)
        yield page


def test_a_page_is_whole(unfolded):
    for scheme in ["dark", "light"]:
        unfolded.emulate_media(color_scheme=scheme)
        unfolded.wait_for_selector(f"html[data-theme={scheme}]")
        assert unfolded.evaluate(FAULTS) == []


def test_no_formula_loses_a_term(unfolded):
    assert [f["tex"] for f in unfolded.evaluate(FORMULAS) if f["lost"]] == []


def test_no_formula_scrolls(unfolded):
    assert [f["tex"] for f in unfolded.evaluate(FORMULAS) if f["scrolls"]] == []


def test_a_box_has_a_cue_if_and_only_if_it_scrolls(unfolded):
    boxes = unfolded.evaluate(SCROLLING)
    assert [box for box in boxes if not box["cued"]] == []
    assert unfolded.locator(".scroll-cue").count() == len(boxes)


def test_no_table_breaks_a_word(unfolded):
    assert unfolded.evaluate(BROKEN_WORDS) == []


def test_every_figure_opens_at_full_size_by_keyboard(unfolded):
    for image in unfolded.locator("article img").all():
        button = image.locator("..")
        expect(button.get_by_text("Open at full size")).to_be_visible()
        button.press("Enter")
        assert (
            unfolded.get_by_role("dialog")
            .locator("img")
            .evaluate(
                "async (big, src) => { await big.decode();"
                "  return big.src === src && big.width === big.naturalWidth }",
                image.evaluate("image => image.src"),
            )
        )
        unfolded.keyboard.press("Escape")
        expect(button).to_be_focused()


def test_a_figure_opens_pans_and_closes_by_touch(visit):
    wide = '<img src="../_static/headline.png" alt="A figure">'
    page = visit("book/references.html", PHONE, edit=appending(wide))
    page.locator("article img").tap()
    image = page.get_by_role("dialog").locator("img")
    image.evaluate("image => image.decode()")
    assert image.bounding_box()["x"] == 0
    touch = page.context.new_cdp_session(page)
    for kind, x in [("Start", 300), ("Move", 200), ("Move", 100), ("End", None)]:
        points = [{"x": x, "y": 400}] if x else []
        event = {"type": f"touch{kind}", "touchPoints": points}
        touch.send("Input.dispatchTouchEvent", event)
        page.evaluate(FRAMES)
    assert image.bounding_box()["x"] < -20
    page.get_by_role("button", name="Close").click()
    expect(image).to_have_count(0)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_content_that_is_too_wide_can_be_read_and_says_so(visit, scheme):
    """The chapters avoid such content, so this page is given some."""
    terms = "+".join("abcdefghijklmnopqrstuvwxyz")
    wide = rf"""<p>Inline, <span class="math">\(\left({terms}\right)\)</span>.</p>
        <div class="math">\[{terms}\]</div>
        <div class="math">\[{terms} \tag{{1}}\]</div>
        <div class="highlight"><pre>{terms * 2}</pre></div>
        <div class="pst-scrollable-table-container"><table class="table">
        <tr><td>first</td>{"<td>column</td>" * 12}</tr></table></div>"""
    page = visit("book/errata.html", PHONE, scheme, appending(wide))
    assert [box["cued"] for box in page.evaluate(SCROLLING)][-5:] == [True] * 5
    formulas = page.evaluate(FORMULAS)[-3:]
    assert [(f["scrolls"], f["lost"]) for f in formulas] == [(True, False)] * 3
    assert page.evaluate(FAULTS) == []
    first = page.get_by_role("cell", name="first", exact=True)
    page.get_by_role("cell", name="column", exact=True).last.hover()
    expect(first).to_be_in_viewport(ratio=0.9)
    # The check of lost terms can fail.
    page.add_style_tag(content="main .scrolls { overflow-x: hidden !important }")
    assert all(formula["lost"] for formula in page.evaluate(FORMULAS)[-3:])


def test_the_front_pages_tables_stack_on_a_phone(visit):
    page = visit("book/intro.html", PHONE)
    widths = page.locator("article td").evaluate_all("c => c.map(n => n.offsetWidth)")
    assert min(widths) > 0.7 * PHONE and page.evaluate(SCROLLING) == []


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_each_number_on_the_front_page_links_to_its_digits(visit, width):
    page = visit("book/intro.html", width)
    quoted = page.locator(".pasted-text").evaluate_all(
        "all => all.map(n => [n.closest('a').href, n.textContent])"
    )
    missing = []
    for link, text in dict(quoted).items():
        page.goto("about:blank")  # a jump within a loaded page would be too easy
        page.goto(link)
        settle(page)
        wanted = set(re.findall(NUMBER, text))
        if lost := wanted - set(page.evaluate(NUMBERS_ON_SCREEN, NUMBER)):
            missing.append((link, sorted(lost)))
    assert len(quoted) > 15 and missing == []


def test_each_claim_links_to_the_chapter_that_measures_it():
    for row in soup_of("book/intro.html").select("#every-claim-in-the-paper tbody tr"):
        claim = urlsplit(row.td.a["href"])
        assert claim.path == urlsplit(row.select("a[href*='#number-']")[0]["href"]).path
        if label := re.search(LABEL, row.td.text):
            section = soup_of(f"book/{claim.path}").find(id=claim.fragment)
            assert label[0] in section.select_one(".admonition-title").text


@cache
def numbered(path):
    """Return the name and anchor of each statement and figure, as a reader sees it."""
    titles = "article :is(.admonition-title, h2, h3, h4, .caption-number)"
    return [
        (found[1], title.find_parent(["div", "section", "figure"]).get("id"))
        for title in soup_of(path).select(titles)
        if (found := re.match(f"(?:The paper.s )?({LABEL})", title.text))
    ]


def test_search_ranks_every_numbered_statement_and_figure_in_its_top_three(visit):
    page = visit("search.html")
    cases = [(path, *case) for path in PAGES for case in numbered(path)]
    for path, name, anchor in cases:
        for query in {name, name.lower(), name.replace("Fig.", "Figure")}:
            assert f"{path}#{anchor}" in page.evaluate(RANKING, query)[:3], query
    assert {f"Figure {i}" for i in range(1, 10)} < {name for _, name, _ in cases}
    assert len(cases) > 60


def test_the_link_to_each_statement_and_figure_opens_at_it(unfolded):
    for name, anchor in numbered(urlsplit(unfolded.url).path[1:]):
        unfolded.evaluate("anchor => { location.hash = anchor }", anchor)
        expect(unfolded.locator(f"[id='{anchor}']"), name).to_be_in_viewport()


@pytest.mark.parametrize(
    "fold",
    [
        "<details><summary>More</summary>{}</details>",
        '<div class="admonition dropdown"><p class="admonition-title">More</p>{}</div>',
    ],
    ids=["cell", "admonition"],
)
def test_a_link_opens_the_fold_around_its_target(visit, fold):
    edit = appending(fold.format('<p id="lemma-9">Lemma 9</p>'))
    target = visit("book/errata.html#lemma-9", PHONE, edit=edit).locator("#lemma-9")
    expect(target).to_be_visible()
    expect(target).to_be_in_viewport()


def search(visit, query):
    page = visit(f"search.html?q={quote(query)}", PHONE)
    expect(page.locator(".search-summary")).to_contain_text("finished")
    expect(page.locator("ul.search li:not(:has(.context))")).to_have_count(0)
    expect(page.locator(".context .math:not(:has(mjx-container))")).to_have_count(0)
    return page


@pytest.mark.parametrize("query", ["0.68", "68%", "500", "Theorem A", "Lemma 2"])
def test_search_shows_the_match_in_clean_excerpts(visit, query):
    page = search(visit, query)
    results = page.locator("ul.search")
    text = results.text_content()
    assert query in text
    assert not re.search(r"\\[a-z]{2}|\\[(\[]|Show the code|customElements", text)
    expect(results.locator("mjx-merror")).to_have_count(0)
    assert results.locator("mjx-container").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    if query == "Theorem A":
        results.get_by_role("link", name=query).first.click()
        page.wait_for_url("**/any-design.html#theorem-a")
        settle(page)
        expect(page.locator("#theorem-a > .admonition-title")).to_be_in_viewport()


def test_search_tells_numbers_apart(visit):
    page = visit("search.html")
    for query in ["0.68", "68%"]:
        assert page.evaluate(RANKING, query)[0].startswith("book/sparsity.html")
    assert page.evaluate(RANKING, "68.0") != page.evaluate(RANKING, "0.68")
    assert page.evaluate(RANKING, "Lemma 99") == []


@pytest.mark.parametrize("query", ["horseshoe", "Breslow"])
def test_a_search_result_opens_at_its_term(visit, query):
    page = search(visit, query)
    page.locator("ul.search a").first.click()
    page.wait_for_url("**/book/*")
    settle(page)
    expect(page.locator("article p .highlighted").first).to_be_in_viewport()


def test_back_closes_an_enlarged_figure(visit):
    page = visit("book/primer.html", PHONE)
    page.locator("article img").first.tap()
    expect(page.get_by_role("dialog")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert page.url.endswith("primer.html")


def test_the_threshold_explorer_follows_the_dark_theme(visit):
    explorer = visit("book/rates.html", PHONE, "dark").locator("sbl-explorer")
    paper = explorer.evaluate("node => getComputedStyle(node).backgroundColor")
    assert max(map(int, re.findall(r"\d+", paper))) < 60


def test_search_offers_the_papers_figure_and_the_books(visit):
    titles = search(visit, "Figure 3").locator("ul.search a").all_inner_texts()
    assert "paper’s Figure 3" in titles[0] and "Figure 3.1" in titles[1]


def test_every_internal_link_has_a_target():
    soups = {
        path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in [*HTML.glob("*.html"), *HTML.glob("book/*.html")]
    }
    anchors = {
        path: {n["id"] for n in soup.select("[id]")} for path, soup in soups.items()
    }
    broken = []
    for path, soup in soups.items():
        for link in (urlsplit(a["href"]) for a in soup.select("a[href]")):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            found = (
                link.fragment in anchors.get(target, ())
                if link.fragment
                else target.exists()
            )
            if not link.scheme and not found:
                broken.append((path.name, link.geturl()))
    assert len(soups) > len(PAGES) and broken == []


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_search_finds_a_chapter(visit, width):
    page = visit("book/intro.html", width)
    page.locator("button.search-button__button:visible").last.click()
    page.locator("input[name=q]:visible").fill("irrepresentable")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results a[href*=simulations]").first).to_be_visible()


def test_the_menu_opens_on_a_phone(visit):
    page = visit("book/intro.html", PHONE)
    link = page.locator(".bd-sidebar-primary a[href='primer.html']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1")).to_contain_text("primer")


def test_a_proof_and_a_solution_unfold(visit):
    page = visit("book/sparsity.html")
    proof = page.locator(".admonition.dropdown").first
    folded = proof.bounding_box()["height"]
    proof.locator(".admonition-title").click()
    expect(proof).not_to_have_class("toggle-hidden")
    assert proof.bounding_box()["height"] > 2 * folded
    solution = page.locator("#exercises .admonition.dropdown").first
    argument = solution.locator("p:not(.admonition-title)").first
    check = page.locator(".tag_solution pre").first
    expect(argument).to_be_hidden()
    solution.get_by_text("Solution").click()
    expect(argument).to_be_visible()
    expect(check).to_be_hidden()
    page.locator(".tag_solution").get_by_text("Show the check").first.click()
    expect(check).to_contain_text("assert", use_inner_text=True)


def show_explorer(visit, explorer):
    return visit("book/references.html", PHONE, edit=appending(explorer.data))


@pytest.mark.parametrize(("p", "s"), [(256, 8), (5, 5), (10**6, 1)])
def test_the_threshold_explorer_shows_tau_and_marks_what_is_off_scale(visit, p, s):
    drawn = definitions("rates").threshold_explorer(p, s)
    explorer = show_explorer(visit, drawn).locator("sbl-explorer")
    spec = json.loads(explorer.get_attribute("data-spec"))
    for step, (z, panels) in enumerate(spec["frames"].items()):
        explorer.get_by_role("slider").fill(str(step))
        tau = (1 + int(z)) ** 0.5
        expect(explorer.get_by_text("τ = √")).to_contain_text(f"{tau:.2f}")
        expect(explorer.locator("svg").get_by_text(f"τ = {tau:.2f}")).to_have_count(2)
        drawn = explorer.locator("svg").first.evaluate(
            """svg => {
              const line = svg.querySelector('polyline').points;
              const x = svg.querySelector('.mark').getBBox().x;
              return (x - line[0].x) / (line[line.length - 1].x - line[0].x);
            }"""
        )
        assert np.interp(drawn, [0, 1], spec["x"][:: len(spec["x"]) - 1]) == (
            pytest.approx(tau, abs=0.01)
        )
        errors, counts = map(off_scale, panels)
        assert errors == 0
        expect(explorer.locator(".off-scale")).to_have_count(counts)
        expect(explorer.get_by_text("off the scale")).to_have_count(min(counts, 1))


def off_scale(panel):
    low, high = panel["range"]
    values = [y for line in panel["series"] for y in line["y"] if y is not None]
    return sum(not low <= y <= high for y in values)


def test_the_study_explorers_axes_hold_every_value():
    explorer = soup_of("book/simulations.html").find("sbl-explorer")
    frames = json.loads(explorer["data-spec"])["frames"]
    assert [key for key, (panel,) in frames.items() if off_scale(panel)] == []


@pytest.mark.parametrize("chapter", ["rates", "simulations"])
def test_each_control_of_an_explorer_changes_its_figure(visit, chapter):
    explorer = visit(f"book/{chapter}.html", PHONE).locator("sbl-explorer")

    def lines():
        return explorer.locator("polyline").evaluate_all(
            "lines => lines.map(line => line.getAttribute('points')).join('|')"
        )

    seen = [lines()]
    for control in explorer.locator("select, input").all():
        is_box = control.get_attribute("type") == "checkbox"
        control.press("Space" if is_box else "ArrowDown")
        assert lines() not in seen and "NaN" not in lines()
        seen.append(lines())
    assert len(seen) > 5


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_two_column_explorer_works_by_keyboard_on_a_phone(visit, scheme):
    page = visit("book/any-design.html", PHONE, scheme)
    explorer = page.locator("sbl-pair-explorer")
    status = explorer.get_by_role("status")

    def pictures():
        return [svg.inner_html() for svg in explorer.locator("svg").all()]

    explorer.get_by_label("true coefficients").focus()
    for name, key, presses in [
        ("true coefficients", "ArrowDown", 2),
        ("correlation", "ArrowRight", 3),
        ("signal", "ArrowRight", 2),
    ]:
        expect(explorer.get_by_label(name).first).to_be_focused()
        for _ in range(presses):
            before, said = pictures(), status.inner_text()
            page.keyboard.press(key)
            assert all(a != b for a, b in zip(before, pictures(), strict=True))
            assert status.inner_text() != said
        page.keyboard.press("Tab")
    # That is the setting in which the chapter promises a second peak.
    expect(status).to_contain_text("(9.00, -9.00), and the likelihood has two peaks")
    expect(explorer.locator(".peak")).to_have_count(2)

    for part in explorer.locator("svg, label").all():
        box = part.bounding_box()
        assert 0 <= box["x"] <= PHONE - box["width"]
    ink, paper = explorer.evaluate(
        """node => ['color', 'backgroundColor'].map(
          name => +getComputedStyle(node)[name].match(/\\d+/g)[1])"""
    )
    assert (ink - paper if scheme == "dark" else paper - ink) > 150


def test_every_frame_of_the_two_column_explorer_agrees_with_the_library(visit):
    """The browser shades ℓ itself, so the library's peak must be in its top band."""
    explorer = visit("book/any-design.html").locator("sbl-pair-explorer")
    faults = explorer.evaluate(
        """host => {
          const root = host.shadowRoot, spec = JSON.parse(host.dataset.spec);
          const [menu, first, second] = root.querySelectorAll('select, input');
          const place = mark => mark.transform.baseVal[0].matrix;
          return Object.keys(spec.frames).map(key => {
            const [truth, correlation, signal] = key.split('|');
            menu.value = truth;
            first.value = spec.correlations.indexOf(+correlation);
            second.value = spec.signals.indexOf(+signal);
            menu.dispatchEvent(new Event('input', {bubbles: true}));
            if (root.innerHTML.includes('NaN')) return key;
            const peak = place(root.querySelector('.peak'));
            const inward = new DOMPoint(peak.e + 0.1, peak.f - 0.1);
            const top = root.querySelector('.band');
            const marks = [...root.querySelectorAll('.peak, .truth, .sbl, .lasso')];
            const inside = marks.map(place).every(
              ({e, f}) => 48 <= e && e <= 288 && 26 <= f && f <= 266);
            // A wrong formula could also flood the plane with the top band.
            const flooded = top.isPointInFill(new DOMPoint(287, 27));
            return inside && top.isPointInFill(inward) && !flooded ? null : key;
          });
        }"""
    )
    assert len(faults) > 100 and list(filter(None, faults)) == []
