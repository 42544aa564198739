"""Markdown tables. `head` and `row` print at once, because rows are slow to come."""


def line(*cells: object) -> str:
    return "|" + "".join(f" {cell} |" if cell != "" else " |" for cell in cells)


def heading(*titles: str) -> list[str]:
    return [line(*titles), "|---" * len(titles) + "|"]


def head(*titles: str) -> None:
    print(*heading(*titles), sep="\n", flush=True)


def row(*cells: object) -> None:
    print(line(*cells), flush=True)
