"""The sheet Methods paragraph, which holds the text for a paper in one cell, to be copied."""

from reviewer.export.methods_text import MethodsText
from reviewer.export.xlsx import styles
from reviewer.export.xlsx.book import Book
from reviewer.export.xlsx.report_sheet import ReportSheet

TITLE = "Methods paragraph"


class ParagraphSheet:
    def __init__(self, book: Book) -> None:
        # LibreOffice does not shrink a single wide column to the page.
        self._page = ReportSheet(book, TITLE, (55, 55))

    def write(self, text: MethodsText) -> None:
        page = self._page
        page.paragraph("For the Methods section", styles.TITLE)
        page.paragraph(
            "Written from what the sessions record. Copy the cell below, and paste it as text. Add "
            "your subjects, equipment and protocol, and delete what your paper does not report.",
            styles.REMARK,
        )
        page.row()
        page.long_paragraph(text.paragraph)
        page.section("References")
        for reference in text.references:
            page.paragraph(reference)
        page.print_on_one_page()
