// Shows a Markup's HTML, and turns clicks and changes in it into "ask" events, which wire.js sends on.

export function render({model, el}) {
  const content = Object.assign(document.createElement("div"), {className: "content"})
  const suggestions = Object.assign(document.createElement("datalist"), {id: "sne"})
  const ask = (query) => el.dispatchEvent(new CustomEvent("ask", {detail: query, bubbles: true, composed: true}))
  const askFor = (input) => {
    const value = input.type == "checkbox" ? Number(input.checked) : input.value
    ask(new URLSearchParams({[input.name]: value}).toString())
  }
  const closePopups = (path = []) => {
    for (const popup of content.querySelectorAll("details[open]:has(.popup)")) popup.open = path.includes(popup)
  }
  const draw = () => {
    const template = document.createElement("template")
    template.innerHTML = model.html
    morph(content, template.content)
  }
  model.on("html", draw)
  model.on("names", () => suggestions.replaceChildren())
  model.on("msg:custom", download)
  draw()

  content.addEventListener("click", ({target}) => {
    const {ask: query, export: format} = target.closest("[data-ask], [data-export]")?.dataset ?? {}
    if (query !== undefined) ask(query)
    if (format !== undefined) model.send_msg(format)
    if (query ?? format) closePopups()
  })
  content.addEventListener("input", ({target}) => {
    if (target.name && (target.type == "range" || "live" in target.dataset)) askFor(target)
  })
  content.addEventListener("change", ({target}) => {
    if (!target.name || target.type == "range" || (target.name == "sn" && !target.value)) return
    askFor(target)
    if (target.list) target.blur()
  })
  // A browser suggests only what matches the text so far, so the SN's box is emptied while it has the focus.
  content.addEventListener("focusin", ({target}) => {
    if (target.list && !suggestions.firstChild)
      for (const name of model.names.split("\n")) suggestions.append(new Option("", name))
    if (target.name == "sn") target.value = ""
  })
  content.addEventListener("focusout", ({target}) => {
    if (target.name == "sn") target.value = target.defaultValue
  })
  const elsewhere = (event) => closePopups(event.composedPath())
  document.addEventListener("pointerdown", elsewhere)
  model.on("remove", () => document.removeEventListener("pointerdown", elsewhere))
  el.append(content, suggestions)
  return ask
}

// Makes the old nodes equal the new in place, so that the focus, a drag and a scroll position survive.
function morph(old, fresh) {
  const wanted = [...fresh.childNodes]
  while (old.childNodes.length > wanted.length) old.lastChild.remove()
  wanted.forEach((node, i) => {
    const current = old.childNodes[i]
    if (!current) old.append(node)
    else if (current.nodeName != node.nodeName || current.name != node.name) current.replaceWith(node)
    else if (node.nodeType != Node.ELEMENT_NODE) current.nodeValue = node.nodeValue
    else if (!current.isEqualNode(node)) update(current, node)
  })
}

function update(current, node) {
  const {value, checked} = node
  for (const name of current.getAttributeNames())
    if (!node.hasAttribute(name) && name != "open") current.removeAttribute(name)
  for (const {name, value} of node.attributes) current.setAttribute(name, value)
  morph(current, node)
  const inUse = current.matches("input:not([type=checkbox], [type=range]):focus, input:active")
  if (current.matches("input, select") && !inUse) Object.assign(current, {value, checked})
}

function bytesOf(base64) {
  const text = atob(base64)
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return bytes
}

function download({name, type, base64}) {
  const href = URL.createObjectURL(new Blob([bytesOf(base64)], {type}))
  Object.assign(document.createElement("a"), {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}
