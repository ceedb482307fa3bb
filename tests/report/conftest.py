import io

import pytest
from pypdf import PdfReader


@pytest.fixture(scope="session")
def read_pdf():
    """The text of each page of a PDF, with single spaces and no hyphenation."""

    def pages(pdf):
        texts = (page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
        return [" ".join(text.replace("\xad\n", "").split()) for text in texts]

    return pages
