"""A lesson's table as Markdown, for the page and for docs/validation.md."""

from varsel_ui.learn.lesson import Table


def markdown_table(table: Table) -> str:
    rule = [":--", *["--:"] * (len(table.header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (table.header, rule, *table.rows))
