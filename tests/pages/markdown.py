"""The few Markdown forms that the pages are written and read with."""

import re

GENERATED = "<!-- Written by `./run docs` from {}. Edit that, not this page. -->"


def code(text):
    return f"`{text}`"


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def joined(*parts):
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


def blocks(text):
    """The language and content of each fenced block."""
    return re.findall(r"^ *```(\w*)\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)


def transcript(block):
    """Each command after a `$`, with the output shown under it."""
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]]


def assert_printed(shown, printed):
    """Each run of shown lines was printed just so, in that order. A line of `…` parts the runs."""
    rest = "\n" + printed
    for run in filter(None, re.split(r"^…\n", shown, flags=re.MULTILINE)):
        assert "\n" + run in rest, f"The page shows:\n{run}\nThe command printed:\n{printed}"
        rest = "\n" + rest.partition("\n" + run)[2]
