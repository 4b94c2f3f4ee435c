// The page for the embedded engine. It follows preamble.tex; numbers are already in the text.
#set page(paper: "a4", margin: 25mm, numbering: "1")
#set text(font: "New Computer Modern", size: 10.9pt, lang: "en")
#set par(justify: true, leading: 0.58em, spacing: 1.05em)
#set figure(numbering: none)
#set table(stroke: none, inset: (x: 5pt, y: 3.6pt))
#show link: set text(fill: rgb("#000073"))
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading.where(level: 1): set text(size: 14.4pt)
#show heading.where(level: 2): set text(size: 12pt)
#show figure.caption: set text(size: 10pt)
#show figure.where(kind: table): set block(breakable: true)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(sticky: it.position == top, it)
#show table: set text(size: 9.9pt)
#show table: set par(justify: false)
#show table: it => block(stroke: (y: 0.8pt), inset: (y: 2pt), it)
#show table.cell: set block(breakable: false)
#set table.hline(stroke: 0.5pt)
#set math.mat(column-gap: 0.9em, row-gap: 0.45em)
#show math.equation.where(block: true): set par(leading: 0.7em)

#let numbered(number, body) = {
  set math.equation(numbering: (..) => number)
  body
}
#let lead(body) = block(sticky: true, width: 100%, below: 0.9em, body)
#let note(body) = block(
  width: 100%, inset: 6pt, fill: luma(245), stroke: 0.4pt + luma(150), breakable: false, text(size: 10pt, body),
)

$if(title)$
#align(center, text(size: 14.4pt, weight: "bold", par(justify: false)[$title$]))
$endif$

$body$
