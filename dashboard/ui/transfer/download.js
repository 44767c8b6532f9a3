export function render({model}) {
  const root = document.createElement("div")
  root.innerHTML = `<button></button><progress hidden></progress><p role="alert" hidden></p>`
  const [button, bar, alert] = root.children
  const label = () => { button.textContent = model.text }
  model.on("text", label)
  label()

  let answer = () => {}
  model.on("msg:custom", (reply) => answer(reply))
  const pieceAt = (offset) => new Promise((resolve) => { answer = resolve; model.send_msg({offset}) })

  async function download() {
    const pieces = []
    for (let offset = 0; ;) {
      const {error, name, size, piece} = await pieceAt(offset)
      if (error) return Object.assign(alert, {hidden: false, textContent: error})
      pieces.push(new Blob([piece]))
      offset += piece.byteLength
      Object.assign(bar, {hidden: false, max: size, value: offset})
      if (offset >= size) {
        const href = URL.createObjectURL(new Blob(pieces))
        Object.assign(document.createElement("a"), {href, download: name}).click()
        return setTimeout(() => URL.revokeObjectURL(href), 60_000)
      }
    }
  }

  button.onclick = async () => {
    button.disabled = alert.hidden = true
    await download()
    button.disabled = false
    bar.hidden = true
  }
  return root
}
