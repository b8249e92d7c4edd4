import pytest

from renalflow.problems import InputError
from renalflow.study.load import load_study
from renalflow.study.model import ANALYSES, FORMAT_VERSION
from tests.pages.study_file import sections


@pytest.fixture
def load(project):
    def load(text):
        project.write("config/study.yaml", text)
        return load_study(project.paths)

    return load


@pytest.fixture
def refusal(load):
    def refusal(text):
        with pytest.raises(InputError) as caught:
            load(text)
        return str(caught.value)

    return refusal


def test_a_mistyped_key_gets_its_line_and_the_nearest_right_one(refusal):
    assert refusal("title: A\n\n# money\neconomics:\n  discount_rte: 0.03\n") == (
        'config/study.yaml, line 5, economics.discount_rte: there is no such key. Did you mean "discount_rate"?'
    )


@pytest.mark.parametrize(("path", "section"), list(sections()), ids=[path or "top" for path, _ in sections()])
def test_so_does_a_mistyped_key_of_any_section(refusal, path, section):
    parents = path.replace("inputs.<name>", "inputs.counts").split(".") if path else []
    for key in (field.alias or name for name, field in section.model_fields.items()):
        lines = [f"{'  ' * depth}{name}:" for depth, name in enumerate([*parents, key + key[-1]])]
        place = f"line {len(lines)}, {'.'.join([*parents, key + key[-1]])}"
        assert f'{place}: there is no such key. Did you mean "{key}"?' in refusal("\n".join(lines) + " 1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("inputs:\n  cuonts: a.csv", 'line 2, inputs.cuonts: there is no such input table. Did you mean "counts"?'),
        ("inputs:\n  counts:\n  - a.csv\n  - path: b.csv\n    colums: {}", "line 5, inputs.counts.colums: there is no"),
        ("inputs:\n  counts:\n    encoding: utf-8", "line 2, inputs.counts.path: this key is needed"),
        ("inputs:\n  counts:", "line 2, inputs.counts: an empty value will not do. It should be a path"),
        ("inputs:\n  counts: {path: a, encoding: klingon}", '"klingon" is not a text encoding'),
        ("economics:\ndiscount_rate: 0.03", "line 2, discount_rate: there is no such key here. It belongs under econ"),
        ("rates:\n  economics: {}", "It belongs under the top level"),
        ("economics:\n  discount_rate: 3%", 'line 2, economics.discount_rate: "3%" will not do. It should be a plain'),
        ("economics:\n  discount_rate: 0,03", "It should be a plain number"),
        ("economics:\n  discount_rate: 3", '"3" will not do. It should be less than 1.'),
        ("economics:\n  discount_rate: nan", "It should be a finite number."),
        ("economics:\n  discount_rate: [0.03, 0.05]", "It should be a plain number"),
        ("economics:\n  discount_rate:", "an empty value will not do. It should be a plain number"),
        ("economics:\n  treatments: [dialysis]", "line 2, economics.treatments: this will not do. It should be a map"),
        ("rates:\n  standard: who200", 'Did you mean "who2000"?'),
        ("rates:\n  ages: 15", "It should be a list"),
        ("rates:\n  ages: []", "It should have at least 1 item"),
        ("rates:\n  ages: [0, 45, 15]", "line 2, rates.ages: list these in rising order"),
        ("rates:\n  ages:\n  - 0\n  - 14.5", 'line 4, rates.ages: "14.5" will not do. It should be a whole number.'),
        ("rates:\n  by: [[sex, Sex]]", "a column is listed twice"),
        ("rates:\n  absent_means_no_cases: maybe", "It should be true or false."),
        ("rates: yes", "line 1, rates: "),
        ("survival:\n  distributions: [weibul]", 'Did you mean "weibull"?'),
        ("period:\n  followed_to: 31/13/1996", "It should be a date, such as 1996-12-31."),
        ("period:\n  followed_to: 1996", "It should be a date"),
        ("period: {first_year: 2001, last_year: 2000}", "first_year is after last_year"),
        ("title: A\nrates: {}\ntitle: B", 'line 3: "title" is also on line 1.'),
        ("rates:\n  per: 1\n  'per': 2", 'line 3: "per" is also on line 2.'),
        ("rates:\n\tper: 1", "line 2, column 1: this is not valid YAML"),
        ("title: a: b", "line 1, column 9: this is not valid YAML"),
        ("title: A\n---\ntitle: B", "line 2"),
        ("- rates", "It should be a mapping"),
        ("? [a, b]\n: 1", "a key must be a plain name"),
        ("rates: &loop {by: *loop}", "nested"),
        ("rates: &loop {<<: *loop}", "<< takes other mappings"),
        ("rates: {<<: 1}", "line 1: << takes other mappings"),
        ("rates: " + "[" * 5000, "nested"),
        ("rates:\ntitle: Troms\xf8 by\n".encode("cp1252"), "line 2: this is not UTF-8 text"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_a_fault_is_named(refusal, text, expected):
    message = refusal(text)
    assert message.startswith("config/study.yaml")
    assert expected in message


def test_all_faults_are_given_at_once_in_the_order_of_the_file(refusal):
    message = refusal("economics: {threshold: -1}\ninputs: {cuonts: a.csv}\ntitel: A\n")
    assert [line.split(", ")[1] for line in message.splitlines()] == ["line 1", "line 2", "line 3"]


def test_a_later_format_asks_for_an_upgrade_and_blames_no_key(refusal):
    message = refusal(f"a_later_section: {{}}\nformat_version: {FORMAT_VERSION + 1}\ninputs: {{a_later_table: a.csv}}")
    assert message.startswith("config/study.yaml, line 2, format_version:")
    assert message.endswith("upgrade it.")
    assert "later_" not in message


@pytest.mark.parametrize("text", ["NO", "no", "on", "true", "007", "1.10", "1e3", "12:30", "2020-01-01", "0x1F"])
def test_text_stays_as_it_was_written(load, text):
    study = load(
        f"inputs:\n  counts:\n    path: a\n    where:\n      code: {text}\n    values:\n      a:\n        {text}: b"
    )
    assert study.inputs["counts"][0].where == {"code": [text]}
    assert study.inputs["counts"][0].values == {"a": {text: "b"}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(load, encoding):
    study = load("title: Tromsø 透析\r\nrates:\r\n  per: 1e5\r\n".encode(encoding))
    assert (study.title, study.rates.per) == ("Tromsø 透析", 100_000)


def test_a_section_is_switched_on_by_its_name_alone(load):
    study = load("rates:\n")
    assert [name for name in ANALYSES if getattr(study, name) is not None] == ["rates"]


SHARED = """
    inputs:
      counts: &first {path: a.csv, encoding: cp1252}
      exposure: &second {path: b.csv, encoding: utf-8, delimiter: ";"}
      population:
        <<: [*first, *second]
        path: c.csv
"""


def test_mappings_can_be_shared_and_the_nearest_key_wins(load):
    source = load(SHARED).inputs["population"][0]
    assert (source.path, source.encoding, source.delimiter) == ("c.csv", "cp1252", ";")


def test_a_fault_in_a_shared_mapping_names_its_key(refusal):
    assert "line 3, inputs.population.delimiter: " in refusal(SHARED.replace('";"', "semicolon"))
