// What Panel has no widget for: keys, the address bar, buttons inside HTML, marks, files, and a lost connection.
// Requests go to the server one at a time. The page has aria-busy="true" until the answer is painted.

const PLACE = ["fit", "sn", "view", "parameter", "x", "y", "slice", "region"] // Each has a step of the Back button.
const INPUTS = ["value", "value_input", "active", "indices", "button_click", "selectiongeometry", "doubletap"]
const MARKS = {0: "", 1: "good", 2: "doubtful", 3: "bad"}
const [WARN, MEND] = [4, 10] // Seconds of the server's silence, before the page says so and before it starts anew.
const [HELD, PROSE] = [350, 1500] // Milliseconds for which a digit waits for a letter, and keys rest after one.

export function render({model, view}) {
  const page = view.parent.el
  const listening = new AbortController()
  const on = (target, type, listener) => target.addEventListener(type, listener, {signal: listening.signal})
  const inSight = (element) => element?.checkVisibility()
  const find = (css) => [...view.root.owner.all_views()].flatMap((each) => [...each.shadow_el?.querySelectorAll(css) ?? []]).find(inSight)
  const waiting = [] // Its first request is with the server. Marks among them outlast a reload.
  const wire = {model, view, page, on, find, send, held: null, uploading: false, record: null, pressed: null}

  function send(kind, text = "") {
    const {held} = wire
    wire.held = null
    if (held) send(...held)
    if (kind != "sync" || waiting.length < 2) waiting.push([kind, text])
    page.setAttribute("aria-busy", "true")
    if (waiting.length == 1) queueMicrotask(sendNext) // After the message of the widget that caused this one.
  }
  function sendNext() {
    if (waiting.length) model.send_msg(waiting[0])
    else painted(view.root).then(settle)
  }
  // The browser is slow to change its address, so that waits for the painting, and for the last of many keys.
  function settle() {
    if (waiting.length) return
    wire.record?.()
    if (wire.pressed && document.activeElement == document.body) find(wire.pressed)?.focus()
    Object.assign(wire, {pressed: null, uploading: false})
    page.setAttribute("aria-busy", "false")
  }

  // A widget talks to the server itself. The answer to a "sync" sent after it says that it has been served.
  // Not in a notebook, where the two would go as one message, and Panel's answer would lose the widget's change.
  view.model.document.on_change((event) => {
    if (!model.embedded && event.sync && INPUTS.includes(event.attr ?? event.msg_data?.event_name)) send("sync")
  })
  on(page, "click", (event) => {
    const {ask, mark, save} = event.composedPath().find((each) => each.matches?.("[data-ask], [data-mark], [data-save]"))?.dataset ?? {}
    const row = `[data-ask="${ask}"]` // The answer replaces what was pressed, and the keyboard must not lose its place.
    wire.pressed = event.detail ? null : ask ? `button${row}, ${row} button` : `[data-mark="${mark}"]`
    if (ask) send("ask", ask)
    if (save) send("save", save)
    if (mark != null) send("mark", `${model.subject}&mark=${mark}`)
  })
  model.on("answered", () => sendNext(waiting.shift()))
  model.on("query", () => waiting.length || painted(view.root).then(settle))
  model.on("remove", () => listening.abort())
  carryFiles(wire)
  keepPainting(view.root)
  if (!model.embedded) for (const part of [keepAddress, takeKeys, watchConnection]) part(wire, waiting)
  if (!waiting.length) sendNext()
}

async function painted(root) {
  for (let ready; ready != root.ready; ) {
    await root.ready // Painting sets sizes, which renews the promise.
    await (ready = root.ready)
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  }
  // Bokeh gives each axis, glyph and side of a plot an element, for toolbars and legends that ours do not have. Painting
  // rewrites their style sheets, and the browser then goes through every sheet of the page, so they are taken out of it.
  for (const plot of [...root.owner.all_views()].filter((view) => view.model.tags?.includes("canvas only"))) {
    for (const part of plot.element_views) if (part != plot.canvas_view) part.el.remove()
  }
}

// A file to save comes in pieces. Panel's FileDropper sends files singly, and does not say when a drop is whole.
function carryFiles(wire) {
  const {model, on, page, send} = wire
  let pieces = []
  model.on("msg:custom", ({name, offset, size, piece}) => {
    if (!name) return
    pieces = [...(offset ? pieces : []), new Blob([piece])]
    if (offset + piece.byteLength < size) return model.send_msg(["piece", String(offset + piece.byteLength)])
    const href = URL.createObjectURL(new Blob(pieces.splice(0)))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  })
  globalThis.FilePond?.setOptions({maxParallelUploads: 500, minimumUploadDuration: 0})
  // FilePond would ask for every frame, for ever and on every page. Given a painter by page.py, it leaves that to us.
  const {readers = [], writers = []} = globalThis.__framePainter ?? {}
  if (!model.embedded) setInterval(() => [...readers, ...writers].forEach((step) => step(performance.now())), 50)
  on(page, "FilePond:addfilestart", () => wire.uploading = true)
  for (const end of ["processfiles", "error", "warning"]) on(page, `FilePond:${end}`, ({detail: {pond}}) => {
    send("dropped", String(end == "processfiles" ? pond.getFiles().length : 0))
    pond.removeFiles()
  })
}

function keepAddress(wire) {
  const {model, on, page, send, find} = wire
  let [address, typed] = [new URLSearchParams(location.search), true]
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"
  if ((stored("localStorage", "theme") ?? system) == "dark" && !address.has("theme")) send("theme", "dark")
  on(globalThis, "popstate", () => {
    typed = true
    send("restore", location.search.slice(1))
  })
  // Plots are not drawn again for paper, so the page keeps the size that it has on the screen.
  on(globalThis, "beforeprint", () => {
    const {scrollHeight = 0, clientHeight = 0} = find(".cards") ?? {}
    document.body.style.cssText = `--wide: ${page.clientWidth}; --tall: ${page.scrollHeight + scrollHeight - clientHeight}px`
  })
  wire.record = () => {
    const now = new URLSearchParams(model.query)
    document.title = model.title
    if (!typed && String(now) == String(address)) return
    const moved = !typed && PLACE.some((key) => now.get(key) != address.get(key))
    history[moved ? "pushState" : "replaceState"](null, "", `?${model.query}`)
    if (!typed && now.get("theme") != address.get("theme")) stored("localStorage", "theme", now.get("theme") ?? "light")
    ;[address, typed] = [now, false]
  }
}

// A mark or a note names the SN that was on the screen, in `subject`. It is `held` until it is known to be meant.
function takeKeys(wire) {
  const {model, on, page, send, find} = wire
  let [timer, proseAt, before] = [null, -PROSE, ""]
  const release = () => wire.held && send("sync")
  if (stored("localStorage", "reviewer")) send("reviewer", stored("localStorage", "reviewer"))
  on(page, "focusin", (event) => before = event.composedPath()[0].value)
  on(page, "input", (event) => {
    const [{name, value}] = event.composedPath()
    if (name == "note") wire.held = ["mark", `${model.subject}&note=${encodeURIComponent(value)}`]
    if (name == "reviewer") wire.held = ["reviewer", stored("localStorage", "reviewer", value)]
  })
  on(page, "focusout", release)
  model.on("subject", release)
  on(globalThis, "keydown", (event) => {
    const [{key, timeStamp}, [target]] = [event, event.composedPath()]
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (target.matches?.("input:not([type=checkbox], [type=file]), textarea, [role=slider]")) {
      if (key == "Escape") [target.value, wire.held] = [target.name ? target.defaultValue : before, null]
      // The box is left, so that the keys work again. Panel hears Enter only as that key comes up.
      if (key == "Escape" || key == "Enter") target.onkeyup = (up) => { if (up.key == key) target.blur() }
      return clearTimeout(timer)
    }
    const ours = model.keys.includes(key) || key in MARKS || key == "n"
    if (key.length == 1 && (!ours || timeStamp < proseAt + PROSE)) {
      [proseAt, wire.held] = [timeStamp, null]
      return send("sync")
    }
    if (ours) event.preventDefault()
    if (ours && !(key in MARKS)) send("key", key)
    if (key == "n") find("[name=note]")?.focus()
    if (key in MARKS && model.subject) {
      wire.held = ["mark", `${model.subject}&mark=${MARKS[key]}`]
      page.setAttribute("aria-busy", "true")
      clearTimeout(timer)
      timer = setTimeout(release, HELD)
    }
  })
}

// Bokeh can reconnect, but not recover what was lost meanwhile. The address holds the whole page, so it is reloaded.
function watchConnection(wire, waiting) {
  const {model, view, page, on, send} = wire
  let silence = 0
  for (const request of JSON.parse(stored("sessionStorage", "unsaved") ?? "[]")) send(...request)
  stored("sessionStorage", "unsaved", "[]")
  on(globalThis, "pagehide", () => {
    stored("sessionStorage", "unsaved", JSON.stringify([...waiting, wire.held].filter((each) => each?.[0] == "mark")))
  })
  model.on("msg:custom", () => page.toggleAttribute("data-lost", Boolean(silence = 0)))
  view.model.document.on_event("connection_lost", () => [silence, wire.uploading] = [MEND, false])
  setInterval(async () => {
    if (wire.uploading || !view.model.document.is_idle) return // Panel answers nothing until the page is drawn.
    if (silence++ < MEND) model.send_msg(["ping", wire.held ? "typing" : ""])
    page.toggleAttribute("data-lost", silence > WARN)
    if (silence <= MEND) return
    const asking = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(3000)}
    const answer = await fetch("static/js/bokeh.min.js", asking).catch(() => null)
    if (answer?.status < 500) setTimeout(() => silence > MEND && location.reload(silence = 1), 1000)
  }, 1000)
}

// Reads a value that the browser keeps, after writing it if one is given. A browser may forbid both.
function stored(storage, key, value) {
  try {
    if (value != null) globalThis[storage].setItem(`snplateau-${key}`, value)
    return globalThis[storage].getItem(`snplateau-${key}`)
  } catch {
    return value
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
