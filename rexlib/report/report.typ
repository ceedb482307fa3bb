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

// Whatever reads a counter is laid out again until that settles, so only long exhibits have one.
#let caption(kind, item, breakable) = {
  set text(size: 9.5pt, number-width: auto)
  text(fill: accent, weight: "bold")[#report.words.at(kind) #item.number.]
  h(0.5em)
  rich(item.caption)
  if breakable {
    let pieces = counter(kind + str(item.number))
    pieces.step()
    context if pieces.get().first() > 1 { text(fill: quiet)[ (#report.words.continued)] }
  }
}

#let note(item) = if item.note != () {
  block(above: 6pt, text(size: 8pt, fill: quiet, rich(item.note)))
}

// A short exhibit stays in one piece. A long one runs on over pages, and repeats its caption.
#let exhibit(body, breakable: false) = {
  set par(justify: false, leading: 0.45em)
  block(breakable: breakable, width: 100%, above: 16pt, below: 16pt, body)
}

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
  if key == "vline" {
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
  set text(size: 8.5pt)
  text(weight: "semibold", rich(panel.title))
  if panel.unit != () [#h(4pt, weak: true) #box(text(size: 7.5pt, fill: quiet, rich(panel.unit)))]
}

#let panel-row(panels, item) = grid(
  columns: (1fr,) * item.columns, column-gutter: item.size.gutter * 1pt, row-gutter: 6.5pt,
  ..panels.enumerate().map(((x, p)) => grid.cell(x: x, y: 0, align: bottom, panel-title(p))),
  ..panels.enumerate().map(((x, p)) => grid.cell(x: x, y: 1, plot(p, item.size))),
)

#let chart(item, rows, gap, breakable) = exhibit(breakable: breakable, {
  let heading = pad(bottom: 9pt - gap, {
    caption("figure", item, breakable)
    if item.legend != () { block(above: 7pt, legend(item.legend)) }
  })
  let rows = rows.slice(0, -1) + (rows.last() + note(item),)
  grid(
    columns: 100%, row-gutter: gap,
    grid.header(heading), ..rows.map(row => grid.cell(breakable: false, row)),
  )
})

#let axis-label(label, width) = if label != () {
  block(above: 4pt, width: width, align(center, text(size: 8pt, fill: quiet, rich(label))))
}

#let panels(item) = {
  let chunks = item.panels.chunks(item.columns)
  let rows = chunks.map(row => panel-row(row, item))
  rows.last() += axis-label(item.x_label, 100% * chunks.last().len() / item.columns)
  chart(item, rows, 8pt, rows.len() * (item.size.h + 35) > 280)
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
    axis-label(item.unit, 100%)
  }))
  chart(item, rows, 0pt, rows.len() > 20)
}

// A table of up to `whole` rows takes under half a page, as long ones are set closer, and is never
// split. A longer one has at least `fewest` rows on its first page and its last.
#let (close, whole, fewest) = (14, 25, 6)

#let data-table(item) = exhibit(breakable: item.rows.len() > whole, {
  let count = item.header.len()
  set text(size: if count > 9 { 7.5pt } else { 8.5pt }, number-width: "tabular")
  // As wide as the page, without widening the columns that it spans.
  let across(y, body) = table.cell(
    x: 0, y: y, colspan: count, align: left, inset: 0pt, fill: none, stroke: none,
    box(width: 0pt, block(width: report.width * 1pt, body)),
  )
  let (first, end) = (2, 2 + item.rows.len())
  let body(x, runs) = if item.numeric.at(x) { box(rich(runs)) } else { rich(runs) }
  let cells = for (y, row) in item.rows.enumerate(start: first) {
    row.enumerate().map(((x, runs)) => table.cell(x: x, y: y, breakable: false, body(x, runs)))
  }
  // Cells in a column of no width bind the first rows together, and the last to the note.
  let tie(y, rows) = table.cell(x: count, y: y, rowspan: rows, breakable: false, inset: 0pt)[]
  let ties = if item.rows.len() > whole { (tie(first, fewest), tie(end - fewest, fewest + 1)) } else { () }
  // Text that follows numbers stands off from them.
  let stand-off(x) = if 0 < x and x < count and item.numeric.at(x - 1) and not item.numeric.at(x) { 8pt } else { 0pt }
  let padded(padding) = table(
    columns: (auto,) * count + (0pt,),
    align: (x, y) => (if item.numeric.at(x, default: false) { right } else { left }) + (if y == 1 { bottom } else { top }),
    inset: (x, y) => (
      left: padding + stand-off(x),
      right: padding,
      y: if y >= first and item.rows.len() > close { 2.5pt } else { 3.6pt },
    ),
    stroke: none,
    fill: (_, y) => if first <= y and y < end and calc.odd(y) { luma(246) },
    table.header(
      across(0, pad(bottom: 7pt, caption("table", item, item.rows.len() > whole))),
      table.hline(y: 1, stroke: 0.7pt + accent),
      ..item.header.enumerate().map(((x, name)) => table.cell(x: x, y: 1, strong(rich(name)))),
      table.hline(y: first, stroke: 0.4pt + accent),
    ),
    ..cells,
    ..ties,
    table.hline(y: end, stroke: 0.7pt + accent),
    across(end, if item.note != () { pad(top: 6pt, note(item)) }),
  )
  // Spare width goes between the columns, up to the point where rows get hard to follow.
  context {
    let widths = item.longest.enumerate().map(((x, cells)) => stand-off(x) + calc.max(
      ..(strong(rich(item.header.at(x))), ..cells.map(runs => body(x, runs))).map(cell => measure(cell).width)
    ))
    let spare = report.width * 1pt - 0.1pt - widths.sum()
    padded(calc.clamp(spare.pt() / (2 * count), 3.5, 28) * 1pt)
  }
})

#let topics(item) = grid(
  columns: (88pt, 1fr), column-gutter: 10pt, row-gutter: 9pt,
  ..for (topic, sentences) in item.entries {
    (par(justify: false, text(size: 9.5pt, weight: "semibold", rich(topic))), stack(spacing: 6pt, ..sentences.map(rich)))
  }
)

#let alert(item) = block(
  width: 100%, inset: 9pt, fill: rgb("#FCEFE6"), stroke: (left: 3pt + rgb("#D55E00")), rich(item.text),
)

#let contents-entry((number, section)) = link(section.location(), grid(
  columns: (15pt, 1fr, 16pt), align: (left, left, right + bottom),
  str(number), [#section.body #box(width: 1fr, repeat(gap: 2pt)[.])], str(section.location().page()),
))

#let kinds = (
  Heading: item => {
    if item.new_page { pagebreak(weak: true) }
    heading(level: 2, numbering: none, outlined: false, rich(item.text))
  },
  Paragraph: item => par(rich(item.text)),
  SmallPrint: item => text(size: 8.5pt, ligatures: false, par(justify: false, spacing: 6pt, rich(item.text))),
  Bullets: item => list(..item.items.map(rich)),
  Alert: alert,
  Topics: topics,
  Table: data-table,
  Figure: panels,
  BarChart: bar-chart,
)

// The few lines that introduce an exhibit stay on its page. The last block is `held` to what follows.
#let blocks(items, held: false) = for (at, item) in items.enumerate() {
  let opens = at == 0 or items.at(at - 1).kind == "Heading"
  let introduces = item.kind == "Paragraph" and opens and at + 1 < items.len()
  let shown = kinds.at(item.kind)(item)
  if held and at + 1 == items.len() { block(sticky: true, width: 100%, above: 16pt, shown) }
  else if introduces { block(sticky: true, shown) } else { shown }
}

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

#let masthead = block(width: 100%, inset: (bottom: 8pt), stroke: (bottom: 1.2pt + accent), below: 10pt, {
  set par(justify: false, leading: 0.45em)
  block(below: 9pt, text(size: 20pt, weight: "bold", fill: accent, report.title))
  text(size: 9.5pt, fill: quiet, report.subtitle)
})

#let summary = report.first_page
#let warm = rgb("#A84300")

#let statement(kind, runs) = block(spacing: 6.5pt, grid(
  columns: (10pt, 1fr),
  if kind == "caution" { text(fill: warm, weight: "bold")[!] } else { text(fill: accent)[•] },
  {
    if kind == "caution" { text(fill: warm, weight: "semibold")[#summary.caution: ] }
    rich(runs)
  },
))

#let opening-chart(item) = block(breakable: false, width: 100%, above: 9pt, below: 9pt, {
  set par(justify: false, leading: 0.45em)
  if item.caption != () { block(below: 7pt, text(fill: accent, rich(item.caption))) }
  panel-row(item.panels, item)
  axis-label(item.x_label, 100%)
  if item.legend != () { block(above: 6pt, legend(item.legend)) }
  note(item)
})

// The statements that are `wanted`, each group with its cautions.
#let answers(wanted, charts: true) = for part in summary.parts {
  set text(size: 9.5pt)
  set par(leading: 0.48em, justify: false)
  let groups = for group in part.groups {
    let shown = group.statements.filter(wanted)
    if shown != () {
      ((..shown.map(s => statement(s.kind, s.text)), ..group.cautions.map(c => statement("caution", c))).join(),)
    }
  }
  let groups = if groups == none { () } else { groups }
  if charts and part.chart != none { groups.insert(calc.min(1, groups.len()), opening-chart(part.chart)) }
  if groups != () {
    block(above: 14pt, below: 7pt, sticky: true, text(size: 11.5pt, weight: "bold", fill: accent, part.heading))
    groups.join()
  }
}

#let first-page(count) = {
  masthead
  text(size: 9.5pt, for item in summary.alarms { alert(item) })
  answers(s => s.turn < count)
  let rest = summary.parts.map(part => part.groups.map(group => group.statements)).flatten().filter(s => s.turn >= count)
  if rest != () {
    let words = if rest.any(s => s.kind == "caution") { "cautions_overleaf" } else { "overleaf" }
    block(above: 8pt, text(size: 8.5pt, fill: quiet, report.words.at(words)))
  }
}

// The first page holds as many statements as fit, and the next page has the others.
#context {
  let room = page.height - page.margin.top - page.margin.bottom - 2pt
  let fits(count) = measure(first-page(count), width: report.width * 1pt).height <= room
  let (low, high) = (0, summary.main + 1)
  if fits(summary.count) { low = summary.count }
  while high - low > 1 {
    let middle = calc.quo(low + high, 2)
    if fits(middle) { low = middle } else { high = middle }
  }
  first-page(low)
  if low < summary.count {
    pagebreak(weak: true)
    block(below: 10pt, text(size: 15pt, weight: "bold", fill: accent, report.words.further))
    answers(s => s.turn >= low, charts: false)
  }
}

// A short report runs on from its first page; a long one has its contents there.
#if report.sections.len() > 3 {
  block(breakable: false, above: 15pt, {
    heading(level: 2, numbering: none, outlined: false, report.words.contents)
    set text(size: 9.5pt)
    context {
      let entries = query(heading.where(level: 1)).enumerate(start: 1).map(contents-entry)
      let halves = entries.chunks(calc.ceil(entries.len() / 2))
      grid(columns: (1fr, 1fr), gutter: 24pt, ..halves.map(half => stack(spacing: 5.5pt, ..half)))
    }
    [#metadata(none) <contents>]
  })
  context if locate(<contents>).page() == 1 { pagebreak() }
}

// A short closing section of small print never has a page to itself: what precedes it goes along.
#let letters(item) = item.at("items", default: (item.at("text", default: ()),)).join().map(run => run.first().len()).sum(default: 0)
#let is-closing(section) = section.blocks.first().kind == "SmallPrint" and section.blocks.map(letters).sum() < 2000

#for (at, section) in report.sections.enumerate() {
  let held = report.sections.slice(at + 1, calc.min(at + 2, report.sections.len())).any(is-closing)
  let body = heading(rich(section.title)) + blocks(section.blocks, held: held)
  if is-closing(section) { block(breakable: false, width: 100%, above: 24pt, body) } else { body }
}
