"""Prints results as Markdown."""


def print_table(title, heads, rows):
    print(f"\n{title}\n")
    for row in (heads, ["---"] * len(heads), *rows):
        cells = (cell if isinstance(cell, str) else f"{cell:.1f}" for cell in row)
        print("|", " | ".join(cells), "|")
    print(flush=True)
