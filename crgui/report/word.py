"""A report as a Word document."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from crgui.output.drawing import file_bytes
from crgui.progress import Progress
from crgui.report.blocks import Block, Heading, Paragraph, Picture, Printed, numbered, printable

_TEXT_WIDTH = 174
# For tables, from the usual to the smallest, in points.
_SIZES = (9.0, 8.0, 7.0, 6.0)
_LONGEST_CELL = 34
_MANY_COLUMNS = 18
# A table of up to this many rows is kept on one page.
_UNBROKEN = 25


def write_word(blocks: Sequence[Block], path: Path, progress: Progress) -> None:
    document = _blank()
    for block in numbered(blocks):
        progress.check()
        if isinstance(block, Heading):
            document.add_heading(printable(block.text), block.level - 1)
        elif isinstance(block, Paragraph):
            run = document.add_paragraph().add_run(printable(block.text))
            run.font.color.rgb = RGBColor(0x8A, 0x45, 0) if block.is_warning else None
        elif isinstance(block, Picture):
            picture = io.BytesIO(file_bytes(block.drawing, "png", block.look))
            holder = document.add_paragraph()
            holder.paragraph_format.keep_with_next = True
            holder.add_run().add_picture(picture, Mm(min(block.look.width, _TEXT_WIDTH)))
            document.add_paragraph(printable(block.caption), "Foot")
        else:
            _add_table(document, Printed.of(block))
    document.save(str(path))


def _blank() -> Document:
    document = docx.Document()
    properties, page = document.core_properties, document.sections[0]
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - _TEXT_WIDTH) / 2)
    document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Arial", Pt(10)
    document.styles["Caption"].paragraph_format.keep_with_next = True
    document.styles["Caption"].paragraph_format.space_before = Pt(10)
    document.styles["Caption"].paragraph_format.space_after = Pt(3)
    for name, size in (("Foot", 8.5), *((f"Cell {size:g}", size) for size in _SIZES)):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = document.styles["Normal"], Pt(size)
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(1), 1.0
    return document


def _add_table(document: Document, printed: Printed) -> None:
    if not printed.headings:
        return
    document.add_paragraph(printed.title, "Caption")
    letters = [
        max(
            *((1.1 if word.isdigit() else 1.35) * len(word) for word in heading.split()),
            *(min(len(row[place]), _LONGEST_CELL) for row in printed.rows),
            1,
        )
        for place, heading in enumerate(printed.headings)
    ]

    # A wide table has little room between its columns, rather than numbers broken over two lines.
    margin = 1.9 if len(letters) <= _MANY_COLUMNS else 0.4

    def widths(size: float) -> list[float]:
        return [0.2 * size * count + 2 * margin + 0.4 for count in letters]

    size = next((size for size in _SIZES if sum(widths(size)) <= _TEXT_WIDTH), _SIZES[-1])
    squeeze = min(1.0, _TEXT_WIDTH / sum(widths(size)))
    table = document.add_table(0, len(letters))
    table.autofit = False
    table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(
        _rules("w:tblBorders", "w:top", "w:bottom")
    )
    margins = OxmlElement("w:tblCellMar")
    for side in ("w:left", "w:right"):
        margins.append(OxmlElement(side, {qn("w:w"): str(Mm(margin).twips), qn("w:type"): "dxa"}))
    table._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)
    for column, width in zip(table.columns, widths(size), strict=True):
        column.width = Mm(width * squeeze)
    style = document.styles[f"Cell {size:g}"].style_id
    for number, texts in enumerate([printed.headings, *printed.rows]):
        row = table.add_row()
        if not number:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for cell, text, numeric in zip(row.cells, texts, printed.numeric, strict=True):
            paragraph = cell.paragraphs[0]
            # By its id: looking a style up for each cell would take most of the time.
            paragraph._p.style = style
            paragraph.add_run(text).bold = not number
            if not number:
                cell._tc.get_or_add_tcPr().append(_rules("w:tcBorders", "w:bottom"))
            if len(printed.rows) <= _UNBROKEN:
                paragraph.paragraph_format.keep_with_next = number < len(printed.rows) or bool(
                    printed.foot
                )
            if numeric:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for line in printed.foot:
        document.add_paragraph(line, "Foot")


def _rules(name: str, *sides: str) -> Any:
    rules = OxmlElement(name)
    for side in sides:
        rules.append(OxmlElement(side, {qn("w:val"): "single", qn("w:sz"): "6"}))
    return rules
