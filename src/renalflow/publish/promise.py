"""What a reader of the published files is told of how they were protected."""

from renalflow.publish.published import HIDDEN, Published
from renalflow.study.publishing import Publish


def in_words(published: Published) -> str:
    keys = ("suppress_below", "round_to", "national_one_way")
    settings = Publish.model_validate({key: published.setting(f"publish.{key}") for key in keys})
    if settings.threshold <= 1:
        return "No small counts are hidden."
    small = f"Counts from 1 to {settings.threshold - 1}"
    if settings.round_to:
        rule = (
            f"{small} are shown as {HIDDEN}. The others are rounded to the nearest {settings.step}, and rates are made"
            " from the rounded counts, so totals need not add up."
        )
    else:
        rule = (
            f"{small}, and figures that would give them back, are shown as {HIDDEN}; a national count is rounded to the"
            f" nearest {settings.step} instead."
        )
    if settings.national_one_way == "show":
        rule += " National tables by one characteristic show their small counts."
    return f"{rule} Where most counts are small, zeros are hidden too. A row with no figure to show is left out."
