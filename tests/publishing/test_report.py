import base64
import csv
import io
import json
import re
import shlex
import shutil
from decimal import Decimal

import pytest

from renalflow.cli.app import main
from tests.harness import Project, slow

HOSTILE = "</script><img src=x onerror=alert(1)>"

STUDY = f"""
    title: "<b>Ours</b> & {{{{ 1 + 1 }}}}"
    rates: {{by: [[year], [year, region]], standard: study, per: 1000}}
    death_rates: {{model: none}}
    remaining_life: {{}}
    survival: {{by: [[]], time_unit: days, times: [1, 2]}}
    economics:
      discount_rate: 0
      threshold: 70
      currency: euros
      treatments: {{"{HOSTILE}": {{disability_weight: 0.2}}}}
    frontier: {{}}
    uncertainty: {{draws: 20, parameters: {{unit_costs.amount: {{distribution: gamma, se: 5}}}}}}
    sensitivity:
      outcomes: cost_effectiveness.ratio
      scenarios: {{dear: {{unit_costs.amount: 80}}}}
      tornado: {{unit_costs.amount: [20, 60]}}
      grids: {{both: {{unit_costs.amount: [20, 60], economics.discount_rate: [0, 0.1]}}}}
    caseload: {{horizon_years: 3, capacity: {{nurses: 30}}, scenarios: {{base: {{stay: [0.5, 0.5], entrants: 100}}}}}}
"""
TABLES = {
    "counts": [
        {"year": year, "region": region, "age": age, "cases": cases, "population": 10_000}
        for year in (2000, 2001)
        for region, numbers in (("north", (40, 60)), (HOSTILE, (120, 80)), ("tiny", (3, 4)), ("west", (20, 30)))
        for age, cases in zip(("0-49", "50+"), numbers, strict=True)
    ],
    "exposure": "age,deaths,person_years\n40-59,20,200\n60+,60,200\n",
    "survival_times": [{"time": 5 * day, "event": int(day % 3 > 0)} for day in range(1, 201)],
    "cohorts": [
        {"treatment": HOSTILE, "age": age, "patients": 50, "duration": 5, "life_at_onset": 30, "life_at_exit": 25}
        for age in ("40-49", "50-59")
    ],
    "unit_costs": [{"treatment": HOSTILE, "when": "every_year", "amount": 40}],
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    made = Project(tmp_path_factory.mktemp("report"), publishing=["write_report"])
    made.build(STUDY, **TABLES)
    return made


@pytest.fixture(scope="module")
def page(project):
    return (project.paths.publish / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def explanations(page):
    return json.loads(re.search(r'id="explanations">(.*?)</script>', page)[1])


def test_it_opens_with_the_findings_in_sentences(page):
    findings = page[page.index('id="findings"') : page.index("<nav")]
    assert "the rate was 4.46 per 1,000 people" in findings  # 357 cases in 80,000
    assert "50 euros per DALY averted" in findings  # 40 a year for 0.8 of a year
    assert "the caseload is 175 patients in year 3, and settles at 200" in findings


def test_it_has_key_figures_then_the_studys_own_chapters_then_what_was_assumed(page):
    figures = re.findall(r"<strong>(.*?)</strong>", page[: page.index("<nav")])
    assert {"4.46", "50", "175"} <= set(figures)
    assert re.findall(r'<h2><span class="number">(\w)</span> (.*?)</h2>', page) == [
        ("1", "Rates"),
        ("2", "Survival"),
        ("3", "Costs"),
        ("4", "Decisions"),
        ("A", "What was assumed and left out"),
    ]
    numbers = re.findall(r">Exhibit (\w)\.(\d+)<", page)
    for chapter in "1234A":
        own = [int(place) for number, place in numbers if number == chapter]
        assert own == list(range(1, len(own) + 1)) != []


def test_every_exhibit_has_its_rows_to_download(page):
    files = dict(re.findall(r'download="([^"]+)" href="data:text/csv;base64,([^"]+)"', page))
    assert len(files) == page.count(">Exhibit ")
    (by_region,) = (text for name, text in files.items() if name.endswith("rate-by-year-and-region.csv"))
    rows = list(csv.DictReader(io.StringIO(base64.b64decode(by_region).decode())))
    cases = {row["region"]: row["cases"] for row in rows if row["year"] == "2000"}
    assert len(rows) == 8
    assert (cases["tiny"], float(cases[HOSTILE])) == ("*", 200)


def test_every_chart_has_a_text_alternative_and_a_file(project, page):
    images = re.findall(r'<img src="data:image/svg\+xml;base64,([^"]+)" alt="Chart: [^"]{40,}">', page)
    saved = sorted((project.paths.publish / "charts").iterdir())
    assert len(images) == page.count("<img ") >= 10
    assert sorted(map(base64.b64decode, images)) == sorted(path.read_bytes() for path in saved)
    assert not any(HOSTILE in path.read_text(encoding="utf-8") for path in saved)


def test_labels_stay_text(page):
    assert HOSTILE not in page
    assert "<title>&lt;b&gt;Ours&lt;/b&gt; &amp; {{ 1 + 1 }}</title>" in page


def test_a_hidden_figure_is_in_no_table_chart_or_explanation(project, page, explanations):
    assert re.search(r"<td>tiny</td><td class=\"n\">\*</td>", page)
    about_tiny = [figure for figure in explanations["figures"] if re.search("year=.* region=tiny", figure["keys"])]
    assert {explanations["ways"][figure["way"]]["name"].partition(".")[2] for figure in about_tiny} <= {
        "population",
        "weight",
    }
    chart = next((project.paths.publish / "charts").glob("*year-and-region*")).read_text(encoding="utf-8")
    assert "north" in chart
    assert "tiny" not in chart


def test_a_region_with_small_counts_is_shown_for_both_years_together(page):
    exhibit = page[page.index("Rate by region, 2000–2001") :].partition("Download CSV")[0]
    assert "too small to publish, so the years 2000–2001 are pooled" in exhibit
    cells = re.sub(r"<[^>]+>", " ", re.search(r"<td>tiny</td>.*", exhibit)[0]).split()
    assert list(map(float, cells[1:3])) == [14, 0.35]  # (3 + 4) × 2 cases in 40,000


def test_each_explanation_gives_a_command_that_finds_the_same_figure(project, explanations, capsys):
    one_of_each = {
        explanations["ways"][figure["way"]]["name"].partition(".")[0]: figure for figure in explanations["figures"]
    }
    assert len(one_of_each) > 12
    for figure in one_of_each.values():
        command = f"{explanations['command']} {explanations['ways'][figure['way']]['name']} {figure['keys']}"
        with pytest.raises(SystemExit, match="0"):
            main([*shlex.split(command)[1:], "-C", str(project.folder), "--depth", "1"])
        exact = re.search(r" = (\S+)", capsys.readouterr().out.splitlines()[0])[1]
        if exact != figure["value"]:  # which is then that, rounded
            published = Decimal(figure["value"]).normalize()
            assert abs(Decimal(exact) - published) <= Decimal("0.5").scaleb(published.as_tuple().exponent)


def test_a_formula_is_filled_in_with_rounded_figures_and_marked_as_rough(explanations):
    rough = [figure for figure in explanations["figures"] if figure.get("rough")]
    crude = [figure for figure in rough if explanations["ways"][figure["way"]]["name"] == "rates.crude_rate"]
    assert ("4.46", "357 / 80000 × 1000") in {(figure["value"], figure["filled"]) for figure in crude}  # 4.4625


def test_a_smoothed_rate_without_its_counts_is_not_explained_as_an_observed_one(tmp_path):
    project = Project(tmp_path, publishing=["write_report"])
    exposure = [
        {"age": f"{age}-{age + 4}", "sex": sex, "deaths": age // 10, "person_years": 100}
        for age in range(20, 80, 5)
        for sex in ("female", "male")
    ]
    project.build("death_rates: {by: [age, sex], model: age_mid}", exposure=exposure)
    page = (project.paths.publish / "report.html").read_text(encoding="utf-8")
    ways = json.loads(re.search(r'id="explanations">(.*?)</script>', page)[1])["ways"]
    assert "Hidden in every row, to protect small counts: Deaths" in page
    assert {way["formula"] for way in ways if way["name"] == "death_rates.rate"} == {"model_rate × exp(random_effect)"}


@pytest.mark.parametrize("width", [1280, 390])
@slow
def test_in_a_browser_it_needs_no_network_and_a_click_explains(project, width):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    faults, requests = [], []
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda fault: faults.append(fault))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(address := (project.paths.publish / "report.html").as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.evaluate("[...document.images].every((image) => image.naturalWidth > 100)")

        tab.locator("#dalys-and-costs table").nth(1).get_by_role("button", name="50", exact=True).first.click()
        dialog = tab.locator("dialog")
        assert "= per_patient / averted_per_patient" in dialog.inner_text()
        assert "= 200 / 4" in dialog.inner_text()
        assert "renalflow explain study cost_effectiveness.ratio" in dialog.inner_text()
        for operand in ("200", "40"):
            dialog.get_by_role("button", name=operand, exact=True).first.click()
        assert "raw/unit_costs.csv, line 2, column amount" in dialog.inner_text()
        dialog.get_by_role("button", name="Close").click()
        assert not dialog.is_visible()

        with tab.expect_download() as download:
            tab.get_by_role("link", name="Download the data of exhibit 1.1 ").click()
        assert download.value.suggested_filename == "1-1-rate-by-year.csv"
        assert download.value.path().read_text(encoding="utf-8").startswith("measure,grouped_by,year,")

        tab.set_viewport_size({"width": 688, "height": 800})  # A4 less the margins
        tab.emulate_media(media="print")
        assert tab.evaluate("document.querySelector('nav').getBoundingClientRect().bottom") < 938  # and US Letter
        assert tab.evaluate("[...document.querySelectorAll('table')].every((table) => table.checkVisibility())")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 688
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_a_file_that_is_no_longer_asked_for_is_removed(project, tmp_path):
    copy = Project(shutil.copytree(project.folder, tmp_path / "copy"))
    copy.edit("config/study.yaml", "frontier: {}", "frontier: {}\npublish: {files: [csv]}")
    copy.build()
    assert not {"report.html", "charts"} & {path.name for path in copy.paths.publish.iterdir()}
