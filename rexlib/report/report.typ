// The report's one template. Everything it shows arrives as JSON strings, which are never markup.
#let report = json(bytes(sys.inputs.report))
#let accent = rgb("#0B3C5D")
#let quiet = luma(90)
#let hairline = 0.4pt + luma(200)

// Text is a list of (piece, styles), the outermost style first.
#let styles = (
  sub: sub.with(typographic: false, size: 0.72em),
  super: super.with(typographic: false, size: 0.72em),
  strong: strong,
)
#let rich(runs) = for (piece, names) in runs {
  names.rev().fold(text(piece), (body, name) => styles.at(name)(body))
}

#let caption(kind, item) = block(sticky: true, above: 0pt, below: 7pt, {
  counter(kind).step()
  set par(justify: false)
  set text(size: 9.5pt)
  text(fill: accent, weight: "bold")[#report.words.at(kind) #context counter(kind).display().]
  h(0.5em)
  rich(item.caption)
})

// A short exhibit stays in one piece; a long one runs on over pages.
#let exhibit(kind, item, body, breakable: false) = block(
  breakable: breakable, width: 100%, above: 15pt, below: 15pt,
  {
    caption(kind, item)
    set par(justify: false, leading: 0.45em)
    body
    if item.note != () { block(above: 6pt, text(size: 8pt, fill: quiet, rich(item.note))) }
  },
)

#let legend-key(key, colour) = box(width: 14pt, height: 6pt, {
  if key in ("bar", "band", "fan") {
    let fill = if key == "bar" { colour } else { colour.transparentize(75%) }
    place(rect(width: 100%, height: 100%, fill: fill))
  }
  if key in ("line", "dashed", "fan") {
    let dash = if key == "dashed" { (3.5pt, 2pt) }
    place(horizon, line(length: 100%, stroke: (paint: colour, thickness: 1.1pt, dash: dash)))
  }
  if key == "dot" { place(center + horizon, circle(radius: 1.5pt, fill: colour)) }
  if key == "upright" {
    place(center, line(angle: 90deg, length: 7pt, stroke: (thickness: 0.6pt, dash: (1pt, 1pt))))
  }
})

#let legend(entries) = text(size: 8.5pt, for entry in entries {
  box[#legend-key(entry.key, rgb(entry.colour)) #rich(entry.label)]
  h(11pt, weak: true)
  sym.zws
})

#let tick(label, x, y, side) = place(dx: x - 30pt, dy: y, box(width: 60pt, align(side, label)))

#let plot(panel, size) = {
  let (indent, bleed, w, h) = (size.indent, size.bleed, size.w, size.h).map(n => n * 1pt)
  set text(size: 7.5pt, fill: quiet)
  block(width: 100%, height: h + 11pt, {
    let drawing = image(bytes(panel.svg), format: "svg", width: w + 2 * bleed)
    place(dx: indent - bleed, dy: -bleed, box(width: w + 2 * bleed, height: h + 2 * bleed, drawing))
    for (at, label) in panel.x { tick(label, indent + at * w, h + 5pt, center) }
    for (at, label) in panel.y { tick(label, indent - 33pt, (1 - at) * h - 2.5pt, right) }
  })
}

#let panel-title(panel) = {
  set text(size: 8.5pt, hyphenate: true)
  text(weight: "semibold", rich(panel.title))
  if panel.unit != () [ #text(size: 7.5pt, fill: quiet, rich(panel.unit))]
}

#let panel-row(panels, item) = grid(
  columns: (1fr,) * item.columns, column-gutter: item.size.gutter * 1pt, row-gutter: 5pt,
  ..panels.enumerate().map(((x, p)) => grid.cell(x: x, y: 0, align: bottom, panel-title(p))),
  ..panels.enumerate().map(((x, p)) => grid.cell(x: x, y: 1, plot(p, item.size))),
)

// Rows under a legend, which repeats on each page.
#let under-legend(item, rows, gap) = grid(
  columns: 100%, row-gutter: gap,
  ..if item.legend != () { (grid.header(pad(bottom: 8pt - gap, legend(item.legend))),) },
  ..rows.map(row => grid.cell(breakable: false, row)),
)

#let axis-label(label) = if label != () {
  block(above: 4pt, width: 100%, align(center, text(size: 8pt, fill: quiet, rich(label))))
}

#let panels(item) = {
  let rows = item.panels.chunks(item.columns).map(row => panel-row(row, item))
  rows.last() += axis-label(item.x_label)
  let tall = rows.len() * (item.size.h + 35) > 290
  exhibit("figure", item, breakable: tall, under-legend(item, rows, 8pt))
}

#let bar-chart(item) = {
  let length = item.length * 1pt
  let beside(label, body) = grid(
    columns: (1fr, length, 12pt), column-gutter: (7pt, 0pt), align: (right + horizon, left + horizon),
    text(size: 8.5pt, label), body,
  )
  let bar(row) = block(width: length, height: 14pt, {
    for (at, _) in item.ticks { place(dx: at * length, line(angle: 90deg, length: 14pt, stroke: hairline)) }
    for (fill, start, end) in row.parts {
      place(horizon, dx: start * length, rect(width: (end - start) * length, height: 9pt, fill: rgb(fill)))
    }
  })
  let rows = item.rows.map(row => beside(rich(row.label), bar(row)))
  rows.last() += block(above: 0pt, beside([], {
    set text(size: 7.5pt, fill: quiet)
    block(height: 10pt, for (at, label) in item.ticks { tick(label, at * length, 3pt, center) })
    axis-label(item.unit)
  }))
  exhibit("figure", item, breakable: rows.len() > 20, under-legend(item, rows, 0pt))
}

#let data-table(item) = exhibit("table", item, breakable: item.rows.len() > 14, {
  let count = item.header.len()
  set text(size: if count > 9 { 7.5pt } else { 8.5pt }, number-width: "tabular")
  let cell(runs, numeric) = if numeric { box(rich(runs)) } else { rich(runs) }
  table(
    columns: count,
    align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x: if count > 9 { 3.5pt } else if count > 6 { 5pt } else { 8pt }, y: 3.6pt),
    stroke: (_, y) => if y == 0 { (top: 0.7pt + accent, bottom: 0.4pt + accent) },
    fill: (_, y) => if y > 0 and calc.even(y) { luma(246) },
    table.header(..item.header.map(name => text(weight: "semibold", rich(name)))),
    ..for row in item.rows {
      row.zip(item.numeric).map(pair => table.cell(breakable: false, cell(..pair)))
    },
    table.hline(stroke: 0.7pt + accent),
  )
})

#let alert(item) = block(
  width: 100%, inset: 9pt, fill: rgb("#FCEFE6"), stroke: (left: 3pt + rgb("#D55E00")), rich(item.text),
)

#let contents-entry((number, section)) = link(section.location(), grid(
  columns: (15pt, 1fr, 16pt), align: (left, left, right + bottom),
  str(number), [#section.body #box(width: 1fr, repeat(gap: 2pt)[.])], str(section.location().page()),
))

#let kinds = (
  Heading: item => heading(level: 2, numbering: none, outlined: false, rich(item.text)),
  Paragraph: item => par(rich(item.text)),
  Bullets: item => list(..item.items.map(rich)),
  Alert: alert,
  Table: data-table,
  Figure: panels,
  BarChart: bar-chart,
)
#let blocks(items) = for item in items { kinds.at(item.kind)(item) }

#set document(title: report.title, date: none)
#set text(font: ("Libertinus Serif", "DejaVu Serif", "DejaVu Sans"), size: 10.5pt, lang: report.language)
#set par(justify: true, leading: 0.58em, spacing: 0.95em)
#set list(spacing: 0.75em, marker: text(fill: accent)[•])
#set heading(numbering: "1")
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 1): set block(above: 24pt, below: 11pt)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 15pt, below: 8pt)
#set page(
  paper: "a4",
  margin: (x: (210mm - report.width * 1pt) / 2, top: 20mm, bottom: 22mm),
  footer: context {
    set text(size: 8pt, fill: quiet)
    grid(columns: (1fr, auto), gutter: 12pt, report.title, counter(page).display("1 / 1", both: true))
  },
)

#block(width: 100%, inset: (bottom: 10pt), stroke: (bottom: 1.2pt + accent), below: 14pt, {
  set par(justify: false, leading: 0.45em)
  block(below: 10pt, text(size: 22pt, weight: "bold", fill: accent, report.title))
  text(size: 9.5pt, fill: quiet, report.subtitle)
})
#blocks(report.opening)

// A short report runs on from its opening; a long one has its contents there.
#if report.sections.len() > 3 {
  block(breakable: false, above: 15pt, {
    heading(level: 2, numbering: none, outlined: false, report.words.contents)
    set text(size: 9.5pt)
    context {
      let entries = query(heading.where(level: 1)).enumerate(start: 1).map(contents-entry)
      let halves = entries.chunks(calc.ceil(entries.len() / 2))
      grid(columns: (1fr, 1fr), gutter: 24pt, ..halves.map(half => stack(spacing: 5.5pt, ..half)))
    }
  })
  pagebreak()
}

#for section in report.sections {
  heading(rich(section.title))
  blocks(section.blocks)
}
