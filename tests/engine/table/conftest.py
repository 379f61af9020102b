import io

import pytest
from openpyxl import Workbook


@pytest.fixture(scope="session")
def workbook():
    """Saves sheets, each a list of rows, as the bytes of an .xlsx file."""

    def save(**sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        saved = io.BytesIO()
        book.save(saved)
        return saved.getvalue()

    return save
