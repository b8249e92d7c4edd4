from datetime import date

import pytest

from renalflow.problems import InputError
from renalflow.study.load import load_study


@pytest.mark.parametrize("written", ["31/12/2020", "12/31/2020", "31.12.2020", "31 Dec 2020", "2020/12/31"])
def test_a_date_that_can_be_only_one_is_read(project, written):
    project.set_up(f"period: {{followed_to: {written}}}\nregistry: {{claims_to: {written}}}")
    study = load_study(project.paths)
    assert study.period.followed_to == study.registry.claims_to == date(2020, 12, 31)


@pytest.mark.parametrize(("written", "said"), [("03/04/2020", "2020-03-04 or 2020-04-03"), ("31/02/2020", "be a date")])
def test_any_other_is_refused_with_the_remedy(project, written, said):
    project.set_up(f"period: {{followed_to: {written}}}")
    with pytest.raises(InputError, match=said):
        load_study(project.paths)
