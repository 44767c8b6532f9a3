// A card's chart: Bokeh figures, built from what render/live.py sends and refilled for each new selection.
// It follows markup.js in one module, and adds to that file's `render`.

// Each kind of layer in the order of drawing: its glyph, and which column gives each of the glyph's properties.
const GLYPHS = {
  boxes: ["Quad", {left: "x_low", right: "x_high", bottom: "y_low", top: "y_high", fill_color: "colour"}],
  areas: ["Patches", {xs: "xs", ys: "ys", fill_color: "colour"}],
  lines: ["MultiLine", {xs: "xs", ys: "ys", line_color: "colour", line_width: "width", line_dash: "dash"}],
  points: ["Scatter", {x: "x", y: "y", size: "size", marker: "marker", line_color: "colour", fill_color: "fill"}],
  texts: [
    "Text",
    {x: "x", y: "y", text: "text", text_color: "colour", text_font_size: "size", text_align: "align", text_baseline: "baseline"},
  ],
}
const TIP = '<div style="white-space: pre; font-size: 12px; color: #1b2430">@tip</div>'
// Bokeh's own formatters write an MJD as 5.512e+4, and 30 on a short log axis as 10^1.
const LINEAR_TICK = `
  const step = ticks.length > 1 ? Math.abs(ticks[1] - ticks[0]) : Math.abs(tick) || 1
  const places = Math.max(0, Math.ceil(-Math.log10(step) - 1e-6))
  const plain = places <= 5 && Math.abs(tick) < 1e7
  return (plain ? tick.toFixed(places) : tick ? Number(tick.toPrecision(6)).toExponential() : "0").replaceAll("-", "−")`
const LOG_TICK = `
  const short = Number(tick.toPrecision(5))
  return short >= 1e-4 && short < 1e6 ? String(short) : short.toExponential().replace("-", "−").replace("+", "")`
// Its log ticker leaves most of an axis bare when that spans about a decade.
const LOG_TICKS = `
  const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b)
  const [first, decades] = [Math.floor(Math.log10(low)), Math.log10(high / low)]
  if (!(decades > 0 && decades < 600)) return []
  if (decades < 0.8) {
    const step = 10 ** Math.floor(Math.log10((high - low) / 2))
    const round = (high - low) / step > 12 ? 5 * step : (high - low) / step > 6 ? 2 * step : step
    return Array.from({length: 14}, (_, i) => round * (Math.ceil(low / round) + i)).filter((tick) => tick <= high)
  }
  const powers = Array.from({length: Math.ceil(decades) + 1}, (_, i) => first + i)
  const ticks = powers.filter((power) => power % Math.ceil(decades / 6) == 0)
    .flatMap((power) => (decades > 3 ? [1] : decades > 2 ? [1, 3] : [1, 2, 5]).map((digit) => digit * 10 ** power))
  return ticks.filter((tick) => tick >= low && tick <= high)`

export default {
  render(context) {
    const {model, el, view} = context
    const ask = render(context)
    const holder = el.appendChild(Object.assign(document.createElement("div"), {className: "chart", role: "img"}))
    let [chart, work] = [null, Promise.resolve()]

    async function draw() {
      const frames = model.frames && JSON.parse(model.frames)
      if (JSON.stringify(frames.structure) != chart?.structure) {
        chart?.remove()
        chart = frames ? new Figures(frames.structure, model.card, ask) : null
      }
      holder.ariaLabel = el.querySelector("h2")?.textContent
      holder.hidden = !chart
      chart?.show(frames, model)
      await chart?.paint(holder)
    }
    // One answer changes several parameters. Drawing waits for them all, and wire.js waits for the drawing.
    let due = false
    function schedule() {
      if (due) return
      due = true
      work = work.then(() => ((due = false), draw())).catch(reportError)
      view.root.drawing = Promise.all([view.root.drawing, work]).then(() => {})
    }
    for (const part of ["frames", ...Object.keys(GLYPHS)]) model.on(part, schedule)
    model.on("remove", () => work.then(() => chart?.remove()))
    schedule()
  },
}

function make(type, properties = {}) {
  const Model = Bokeh.Models[type]
  return Model.create ? Model.create(properties) : new Model(properties) // `create` came with Bokeh 3.10.
}

// A grid of figures in a document of its own, so that it is laid out without the page's other charts.
class Figures {
  constructor(structure, name, ask) {
    const {shares, cells, kinds, font} = structure
    const [rows, cols] = shares.map((each) => each.map((share) => `minmax(0, ${share}fr)`))
    this.structure = JSON.stringify(structure)
    this.ranges = kinds.map(() => make("Range1d"))
    this.figures = cells.map((cell) => new Figure(cell, kinds, this.ranges, font, ask))
    const children = this.figures.map(({plot}, i) => [plot, cells[i].row, cells[i].column])
    this.grid = make("GridBox", {name, tags: [OURS], rows, cols, children, sizing_mode: "stretch_both"})
    this.filled = {}
  }

  show({axes, titles, colours}, parts) {
    axes.forEach(({ends: [start, end]}, i) => {
      // A zoom outlasts a redrawing on the same axes, such as a change of theme.
      if (this.ranges[i].reset_start != start || this.ranges[i].reset_end != end)
        this.ranges[i].setv({start, end, reset_start: start, reset_end: end})
    })
    this.figures.forEach((figure, i) => figure.label(axes, titles[i], colours))
    for (const kind in GLYPHS) {
      if (this.filled[kind] == parts[kind]) continue
      this.filled[kind] = parts[kind]
      JSON.parse(parts[kind]).forEach((columns, i) => this.figures[i].fill(kind, columns))
    }
  }

  async paint(holder) {
    if (!this.document) {
      this.document = new (Bokeh.require("document").Document)()
      this.document.config.notifications = null
      this.document.add_root(this.grid)
      this.views = await Bokeh.embed.add_document_standalone(this.document, holder)
      // Tools are a fifth of the cost of a figure, so they wait for the mouse. A finger gives no warning.
      const touch = matchMedia("(any-pointer: coarse)").matches
      for (const {plot, addTools} of this.figures)
        touch ? addTools() : this.views.find_one(plot).el.addEventListener("pointerenter", addTools)
    }
    await Promise.all(this.figures.map(({plot}) => this.views.find_one(plot).ready))
  }

  remove() {
    this.document?.clear()
    const position = Bokeh.documents.indexOf(this.document)
    if (position >= 0) Bokeh.documents.splice(position, 1)
  }
}

// One frame. It has one renderer for each kind of layer, with every style in the columns of its source.
class Figure {
  constructor(cell, kinds, ranges, font, ask) {
    const [x, y] = cell.axes
    const scale = (axis) => make(kinds[axis].log ? "LogScale" : "LinearScale")
    Object.assign(this, {cell, font, renderers: {}, pointable: []})
    this.plot = make("Plot", {
      x_range: ranges[x],
      y_range: ranges[y],
      x_scale: scale(x),
      y_scale: scale(y),
      title: cell.titled ? make("Title", {text_font: font, text_font_size: "13px", standoff: 3}) : null,
      sizing_mode: "stretch_both",
      toolbar_location: null,
      context_menu: null,
      background_fill_color: null,
      border_fill_color: null,
      min_border: 4,
      min_border_right: 10,
      lod_threshold: null,
    })
    this.axes = cell.axes.map((axis, dimension) => this.addAxis(kinds[axis], dimension))
    this.addTools = () => this.pointers ?? this.makeTools(ask)
  }

  addAxis({log, fixed, hidden}, dimension) {
    if (hidden) return null
    const labelled = this.cell.labelled[dimension]
    const axis = make(log ? "LogAxis" : "LinearAxis", {
      ticker: fixed ? make("FixedTicker") : log ? make("CustomJSTicker", {major_code: LOG_TICKS}) : make("BasicTicker", {desired_num_ticks: 5}),
      formatter: make("CustomJSTickFormatter", {code: log ? LOG_TICK : LINEAR_TICK}),
      axis_line_color: null,
      minor_tick_line_color: null,
      minor_tick_out: 0,
      major_tick_in: 0,
      major_tick_out: labelled ? 4 : 0,
      major_label_standoff: labelled ? 3 : 0,
      major_label_text_font: this.font,
      major_label_text_font_size: !labelled ? "0px" : fixed ? "11px" : "12px",
      major_label_policy: make("NoOverlap", {min_distance: fixed ? 1 : 4}),
      axis_label_standoff: 2,
      axis_label_text_font: this.font,
      axis_label_text_font_size: "13px",
      axis_label_text_font_style: "normal",
    })
    this.plot.add_layout(axis, ["below", "left"][dimension])
    if (!fixed) this.plot.add_layout(make("Grid", {dimension, axis}))
    return axis
  }

  makeTools(ask) {
    const call = (action) => make("CustomJS", {args: {action}, code: "return action(cb_obj, cb_data)"})
    const follow = (_, {source}) => {
      const link = source.inspected.indices.map((i) => source.data.link[i]).findLast(Boolean)
      if (link) ask(link)
    }
    const filters = {"@tip": call((_, {value}) => value != "")}
    this.pointers = [
      make("HoverTool", {renderers: this.pointable, tooltips: TIP, filters, limit: 3}),
      make("TapTool", {renderers: this.pointable, behavior: "inspect", callback: call(follow)}),
    ]
    const [zoom, wheel] = [make("BoxZoomTool"), make("WheelZoomTool", {modifiers: {ctrl: true}})]
    this.plot.toolbar.setv({tools: [...this.pointers, zoom, wheel], active_drag: zoom, active_scroll: wheel})
    this.plot.js_event_callbacks = {doubletap: [call(() => this.plot.reset.emit())]}
  }

  label(axes, title, {ink, muted, rule, grid}) {
    if (this.cell.titled) this.plot.title.setv(title)
    this.plot.outline_line_color = this.axes.some(Boolean) ? rule : null
    for (const lines of this.plot.center) lines.grid_line_color = grid
    this.axes.forEach((axis, dimension) => {
      const {label, ticks} = axes[this.cell.axes[dimension]]
      const axis_label = this.cell.labelled[dimension] && label ? label : null
      axis?.setv({axis_label, axis_label_text_color: ink, major_label_text_color: muted, major_tick_line_color: muted})
      if (!ticks.length) return
      axis.ticker.ticks = ticks.map(([at]) => at)
      axis.major_label_overrides = new Map(ticks)
    })
  }

  fill(kind, columns) {
    const source = this.renderers[kind]?.data_source
    if (source) source.data = mapValues(columns ?? source.data, (column) => (columns ? unpacked(column) : []))
    if (source || !columns) return
    const [type, fields] = GLYPHS[kind]
    const constants = kind == "texts" ? {text_font: {value: this.font}} : {line_color: null}
    const renderer = make("GlyphRenderer", {
      data_source: make("ColumnDataSource", {data: mapValues(columns, unpacked)}),
      glyph: make(type, {...constants, ...mapValues(fields, (field) => ({field}))}),
      selection_glyph: null,
      nonselection_glyph: null,
    })
    this.renderers[kind] = renderer
    this.plot.renderers = Object.keys(GLYPHS).flatMap((each) => this.renderers[each] ?? [])
    if (columns.tip) this.pointable = [...this.pointable, renderer]
    for (const tool of this.pointers ?? []) tool.renderers = this.pointable
  }
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]))
}

function unpacked(column) {
  if (Array.isArray(column)) return column[0]?.base64 === undefined ? column : column.map(unpacked)
  return Bokeh.require("core/util/ndarray").ndarray(bytesOf(column.base64).buffer, {dtype: column.dtype})
}
