// What Panel has no widget for: keys, the address bar, links inside tables, and saving a file.
// Requests go to the server one at a time. The page has aria-busy="true" until the answer is painted.

const PLACE = ["fit", "sn", "view", "parameter", "x", "y", "slice", "region"] // A change of these makes an entry in the browser's history.
const INPUTS = ["value", "value_input", "active", "indices", "button_click", "selectiongeometry", "doubletap"]

export function render({model, view}) {
  const page = view.parent.el
  const listening = new AbortController()
  const on = (target, type, listener) => target.addEventListener(type, listener, {signal: listening.signal})
  const waiting = []
  let busy = false

  function send(kind, text = "") {
    if (kind != "sync" || !waiting.length) waiting.push([kind, text])
    page.setAttribute("aria-busy", "true")
    if (!busy) queueMicrotask(sendNext) // After the message of the widget that caused this one.
    busy = true
  }
  function sendNext() {
    busy = waiting.length > 0
    if (busy) model.send_msg(waiting.shift())
    else painted(view.root).then(settle)
  }
  // The browser is slow to change its address, so that waits for the painting, and for the last of many keys.
  function settle() {
    if (busy) return
    record?.()
    page.setAttribute("aria-busy", "false")
  }

  // A widget talks to the server itself. The answer to a "sync" sent after it says that it has been served.
  // Not in a notebook, where the two would go as one message, and Panel's answer would lose the widget's change.
  view.model.document.on_change((event) => {
    if (model.embedded) return
    if (event.sync && INPUTS.includes(event.attr ?? event.msg_data?.event_name)) send("sync")
  })
  on(page, "click", (event) => {
    const link = event.composedPath().find((element) => element.dataset?.ask !== undefined)
    if (link) send("ask", link.dataset.ask)
  })
  model.on("answered", sendNext)
  model.on("query", () => busy || painted(view.root).then(settle))
  model.on("msg:custom", saver(model))
  model.on("remove", () => listening.abort())
  const record = model.embedded ? null : ownTheWindow(model, on, send, view)
  keepPainting(view.root)
  if (!busy) sendNext()
}

async function painted(root) {
  for (let ready; ready != root.ready; ) {
    await root.ready // Painting sets sizes, which renews the promise.
    await (ready = root.ready)
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  }
  for (const view of root.owner.all_views()) if (view.model.tags?.includes("canvas only")) keepOnlyCanvas(view)
}

// Bokeh gives each axis, glyph and side of a plot an element, for toolbars and legends that ours do not have. Painting
// rewrites their style sheets, and the browser then goes through every sheet of the page, so they are taken out of it.
function keepOnlyCanvas(plot) {
  for (const part of plot.element_views) if (part != plot.canvas_view) part.el.remove()
}

// A file comes in pieces, each asked for when the one before it is in.
function saver(model) {
  let pieces = []
  return ({name, offset, size, piece}) => {
    pieces = [...(offset ? pieces : []), new Blob([piece])]
    if (offset + piece.byteLength < size) return model.send_msg(["piece", String(offset + piece.byteLength)])
    const href = URL.createObjectURL(new Blob(pieces.splice(0)))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  }
}

function ownTheWindow(model, on, send, view) {
  let [address, typed] = [new URLSearchParams(location.search), true]
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"
  if ((storage()?.getItem("snplateau-theme") ?? system) == "dark" && !address.has("theme")) send("ask", "theme=dark")

  on(globalThis, "popstate", () => {
    typed = true
    send("restore", location.search.slice(1))
  })
  on(globalThis, "keydown", (event) => {
    const typing = event.composedPath()[0].matches?.("input:not([type=checkbox]), select, textarea, [role=slider]")
    if (typing || event.ctrlKey || event.metaKey || event.altKey || !model.keys.includes(event.key)) return
    event.preventDefault()
    send("key", event.key)
  })
  // Enter and Escape leave a text box, so that the keys work again.
  on(globalThis, "keyup", (event) => {
    const [target] = event.composedPath()
    if (["Enter", "Escape"].includes(event.key) && target.matches?.("input")) target.blur()
  })
  view.model.document.on_event("connection_lost", () => view.parent.el.setAttribute("data-lost", ""))

  return function record() {
    const now = new URLSearchParams(model.query)
    document.title = model.title
    if (!typed && String(now) == String(address)) return
    const moved = !typed && PLACE.some((key) => now.get(key) != address.get(key))
    history[moved ? "pushState" : "replaceState"](null, "", `?${model.query}`)
    if (!typed && now.get("theme") != address.get("theme")) storage()?.setItem("snplateau-theme", now.get("theme") ?? "light")
    address = now
    typed = false
  }
}

function storage() {
  try {
    return globalThis.localStorage
  } catch {
    return null // The browser forbids it.
  }
}

// A workaround, and the only override of Bokeh's private parts. Bokeh 3.9's throttle cancels a timer that is late but
// leaves its promise pending, so after a stall a plot is never `ready` again. Our plots paint once a frame instead.
// test_bokeh_still_needs_the_workaround_for_its_throttle says when this can go.
function keepPainting(root) {
  const plots = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
  const [usual, awaitingFrame] = [plots.schedule_paint, new WeakSet()]
  plots.schedule_paint = function () {
    if (this.root != root) return usual.call(this)
    if (this.is_paused || awaitingFrame.has(this)) return
    awaitingFrame.add(this)
    const paint = () => {
      awaitingFrame.delete(this)
      if (this.is_destroyed) return
      this.parent.after_resize?.() // A card's title may have gained a line: one painting will do for both.
      this.repaint()
    }
    this._await_ready(new Promise(requestAnimationFrame).then(paint))
  }
}
