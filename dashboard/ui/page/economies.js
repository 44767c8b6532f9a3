// Work that Bokeh does for any plot, and that ours do not need. Other plots on the page, as in a notebook, keep it.
// These reach into Bokeh's private parts. If a later Bokeh drops one, its own behaviour stands.

const OURS = "snplateau"

// In our plots, a method or a getter of a Bokeh class gives `instead(object, what it would have done)`.
function replace(module, type, name, instead) {
  const own = Bokeh.require(module)?.[type]?.prototype
  let owner = own
  while (owner && !Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner)
  if (!owner) return
  const {get, value} = Object.getOwnPropertyDescriptor(owner, name)
  function either(...values) {
    const usual = () => (get ?? value).apply(this, values)
    return (this.obj ?? this).root.model.tags?.[0] == OURS ? instead(this, usual) : usual()
  }
  Object.defineProperty(own, name, get ? {get: either, configurable: true} : {value: either, configurable: true, writable: true})
}
const nothing = () => {}

// Before every stroke and label, Bokeh asks CSS whether it overrules the style, and how large its font is.
replace("core/visuals/visual", "VisualProperties", "_get_css_value", () => "")
replace("models/plots/plot_canvas", "PlotView", "base_font_size", () => 13)

// Each axis, grid, glyph and side panel has an empty element with six style sheets, which every painting rewrites.
replace("models/renderers/renderer", "RendererView", "render_to", nothing)
replace("models/renderers/renderer", "RendererView", "reposition", nothing)
replace("models/renderers/renderer", "RendererView", "update_position", nothing)
replace("models/canvas/canvas_panel", "CanvasPanelView", "render_to", nothing)
replace("models/canvas/canvas_panel", "CanvasPanelView", "reposition", nothing)

// We show no attributions or notifications, and measuring their boxes lays out the whole page.
replace("models/plots/plot_canvas", "PlotView", "elements", (plot, usual) =>
  usual().filter((element) => element != plot._attribution && element != plot._notifications),
)
// So does measuring a canvas before its grid has been laid out, which measures it again.
replace("models/canvas/canvas", "CanvasView", "_after_render", nothing)

// One painting a frame. Bokeh 3.9's throttle cancels a timer that is late but leaves its promise pending, so after a
// stall the plot would never be `ready`, and its card would freeze.
const awaitingFrame = new WeakSet()
replace("models/plots/plot_canvas", "PlotView", "schedule_paint", (plot) => {
  if (plot.is_paused || awaitingFrame.has(plot)) return
  awaitingFrame.add(plot)
  plot._await_ready(
    new Promise(requestAnimationFrame).then(() => {
      awaitingFrame.delete(plot)
      if (!plot.is_destroyed) plot.repaint()
    }),
  )
})
