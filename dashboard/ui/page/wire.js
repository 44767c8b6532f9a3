// Sends the page's "ask" events and keys to the server, one at a time, and keeps the URL equal to the selection.
// While an answer is awaited the page has aria-busy="true"; once it is painted, "false".

const KEYS = {ArrowLeft: "step=-1", ArrowRight: "step=1", k: "step=-1", j: "step=1", b: "band_step=1", B: "band_step=-1"}
const PLACE = ["fit", "sn", "view"] // A change of these makes an entry in the browser's history.
const [AFTER_VISITOR, BETWEEN_STEPS] = [500, 60] // Milliseconds of stillness before the server may draw ahead.

export function render({model, view}) {
  const page = view.parent.el
  const listening = new AbortController()
  const on = (target, type, listener) => target.addEventListener(type, listener, {signal: listening.signal})
  const waiting = []
  let busy = false

  function ask(query) {
    // Of a slider's many values, only the last matters.
    const keys = (text) => [...new URLSearchParams(text).keys()].join()
    if (waiting.length && keys(waiting.at(-1)) == keys(query) && !keys(query).endsWith("step")) waiting.pop()
    waiting.push(query)
    if (!busy) sendNext()
  }

  function sendNext() {
    busy = waiting.length > 0
    if (busy) {
      page.setAttribute("aria-busy", "true")
      model.send_msg(waiting.shift())
    } else painted(view.root).then(settle)
  }

  // The browser is slow to change its address, so that waits for the painting, and for the last of many keys.
  function settle() {
    if (busy) return
    record?.()
    page.setAttribute("aria-busy", "false")
    whenStill(AFTER_VISITOR)
  }

  let stillness = null
  function whenStill(milliseconds) {
    clearTimeout(stillness)
    stillness = setTimeout(() => {
      stillness = null
      if (!busy && !model.embedded) model.send_msg(null)
    }, milliseconds)
  }
  model.on("drawn_ahead", () => painted(view.root).then(() => stillness ?? whenStill(BETWEEN_STEPS)))
  for (const type of ["pointermove", "wheel"]) on(page, type, () => whenStill(AFTER_VISITOR))

  on(page, "ask", ({detail}) => ask(detail))
  model.on("answered", sendNext)
  model.on("remove", () => listening.abort())
  const record = model.embedded ? null : ownTheWindow(model, on, ask, view)
  model.on("query", () => busy || painted(view.root).then(settle))
  if (!busy) sendNext()
}

async function painted(root) {
  const nextFrame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  let drawn
  do {
    await root.ready
    drawn = root.drawing
    await Promise.all([drawn, nextFrame()])
  } while (drawn != root.drawing)
}

function ownTheWindow(model, on, ask, view) {
  let [address, typed] = [new URLSearchParams(location.search), true]
  const dark = preferredTheme() == "dark"
  if (dark && !address.has("theme")) ask("theme=dark")

  function record() {
    const now = new URLSearchParams(model.query)
    document.title = model.title
    if (!typed && String(now) == String(address)) return
    const moved = !typed && PLACE.some((key) => now.get(key) != address.get(key))
    history[moved ? "pushState" : "replaceState"](null, "", `?${model.query}`)
    if (!typed && now.get("theme") != address.get("theme"))
      storage()?.setItem("snplateau-theme", now.get("theme") ?? "light")
    address = now
    typed = false
  }

  on(window, "popstate", () => {
    typed = true
    const earlier = new URLSearchParams(location.search)
    earlier.delete("theme")
    ask(`reset=1&compare=&${earlier}`)
  })
  on(window, "keydown", (event) => {
    const typing = event.composedPath()[0].matches?.("input:not([type=checkbox]), select, textarea")
    if (typing || event.ctrlKey || event.metaKey || event.altKey || !(event.key in KEYS)) return
    event.preventDefault()
    ask(KEYS[event.key])
  })
  view.model.document.on_event("connection_lost", () => view.parent.el.classList.add("lost"))
  return record
}

function preferredTheme() {
  return storage()?.getItem("snplateau-theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")
}

function storage() {
  try {
    return localStorage
  } catch {
    return null // The browser forbids it.
  }
}
