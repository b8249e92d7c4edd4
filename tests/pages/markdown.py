"""The few Markdown forms that the generated pages use."""

GENERATED = "<!-- Written by `./run docs` from {}. Edit that, not this page. -->"


def code(text):
    return f"`{text}`"


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def joined(*blocks):
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"
