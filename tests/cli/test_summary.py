"""The screen on which `run` ends."""

import re

from renalflow.cli.summary import fitted_warnings, print_screen, print_summary
from renalflow.results import Results

SHOW = "renalflow show study"


def printed(*warnings):
    rows = [{"step": step, "message": message} for step, message in warnings]
    return [text for text, _ in fitted_warnings(rows, SHOW)]


def test_warnings_are_grouped_worst_first_and_said_once():
    assert printed(
        ("sum_payments", "By convention, payments leave out 7 patients."),
        ("integrate_durations", "In 1 of 20 durations, there is no figure."),
        ("integrate_durations", "In 12 of 20 durations, the limits are wide."),
        ("read_counts", "counts.csv is not UTF-8."),
        ("read_counts", "counts.csv is not UTF-8."),
        ("read_claims", "claims: rejected 1,200 rows: amount is not a number (1,200)."),
        ("read_patients", "patients: rejected 2 rows: birth_date is not a date (2)."),
        ("standardise_rates", "Check population_totals: perhaps it is in thousands."),
    ) == [
        "",
        "Warnings",
        "  Figures that may mislead",
        "  - Check population_totals: perhaps it is in thousands.",
        "  Rows rejected",
        "  - patients: rejected 2 rows: birth_date is not a date (2).",
        "  - claims: rejected 1,200 rows: amount is not a number (1,200).",
        "  How the input was read",
        "  - counts.csv is not UTF-8.",
        "  Gaps and assumptions in the results",
        "  - In 12 of 20 durations, the limits are wide.",
        "  - In 1 of 20 durations, there is no figure.",
        "  Registry rules applied",
        "  - By convention, payments leave out 7 patients.",
    ]


def test_a_handful_of_warnings_is_whole_however_long():
    messages = [f"File {name} " + "is very odd and " * 40 + "ends here." for name in "abcdef"]
    lines = printed(*(("read_counts", message) for message in messages))
    assert max(map(len, lines)) <= 100
    assert all(message in " ".join(" ".join(lines).split()) for message in messages)


def test_every_warning_that_is_left_out_is_counted():
    lines = printed(
        *(("sum_payments", f"By convention, rule {number} applies.") for number in range(30)),
        *(("read_counts", f"File {number} is odd.") for number in range(20)),
        ("read_patients", "patients: rejected 2 rows."),
    )
    assert lines[1:5] == [
        f"Warnings: 11 of 51 shown. Read them all: {SHOW}",
        "  Rows rejected",
        "  - patients: rejected 2 rows.",
        "  How the input was read (10 more not shown)",
    ]
    assert lines[5:] == [*(f"  - File {n} is odd." for n in range(10)), "  Registry rules applied (30 not shown)"]


def test_the_screen_says_what_it_leaves_out_and_show_has_it(project, capsys):
    names = [f"treatment_{letter}_{'x' * 45}" for letter in "abcdefg"]
    ages = {"age": "40-49", "patients": 10, "onset_age": 45, "duration": 10, "life_at_onset": 35, "life_at_exit": 25}
    built = project.build(
        {"economics": {"threshold": 100, "treatments": {name: {"disability_weight": 0.2} for name in names}}},
        cohorts=[{"treatment": name, **ages} for name in names],
        unit_costs=[{"treatment": name, "when": "every_year", "amount": 50_000} for name in names],
    )
    with Results(built.paths) as results:
        whole = results.rows
        many = [{"step": "read_cohorts", "message": f"Oddity {number}. " + "word " * 70} for number in range(6)]
        results.rows = lambda table, *condition: many if table == "warnings" else whole(table, *condition)
        print_screen(results)
        screen = capsys.readouterr().out
        print_summary(results)
        shown = capsys.readouterr().out
    assert len(screen.splitlines()) <= 37
    assert max(map(len, screen.splitlines())) <= 100
    assert re.search(r"^Cost-effectiveness .*, 4 of 7 rows, without verdict$", screen, re.MULTILINE)
    assert [name in screen for name in names] == [True] * 4 + [False] * 3
    assert SHOW in screen
    assert all(words in shown for words in (*names, "over_threshold", "Oddity 5."))
