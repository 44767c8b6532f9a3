const LAYOUT = `
<label class="zone"><input type="file"><strong></strong><span></span><progress hidden></progress></label>
<p role="alert" hidden></p>`

/** The files in a dropped file or folder, less hidden ones. */
async function filesIn(entry) {
  if (entry.name.startsWith(".")) return []
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))]
  const reader = entry.createReader(), files = []
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))
    if (!entries.length) return files
    for (const each of entries) files.push(...await filesIn(each))
  }
}

export function render({model}) {
  const root = document.createElement("div")
  root.innerHTML = LAYOUT
  const [zone, input, prompt, hint, bar, alert] = root.querySelectorAll("*")
  input.multiple = model.multiple
  input.ariaLabel = prompt.textContent = model.prompt
  hint.textContent = model.hint

  let answer = () => {}
  model.on("msg:custom", (reply) => answer(reply))
  const send = (message) => new Promise((resolve, reject) => {
    answer = (reply) => reply.error ? reject(new Error(reply.error)) : resolve()
    model.send_msg(message)
  })

  async function upload(found) {
    if (input.disabled) return
    input.disabled = alert.hidden = true
    try {
      const files = await found
      await send({files: files.map((file) => [file.name, file.size])})
      Object.assign(bar, {hidden: false, value: 0, max: files.reduce((sum, file) => sum + file.size, 0)})
      for (const file of files) {
        for (let start = 0; start < file.size; start += model.piece_bytes) {
          const piece = await file.slice(start, start + model.piece_bytes).arrayBuffer()
          await send({piece})
          bar.value += piece.byteLength
        }
      }
    } catch (error) {
      Object.assign(alert, {hidden: false, textContent: error.message})
    }
    Object.assign(input, {disabled: false, value: ""})
    bar.hidden = true
  }

  input.onchange = () => input.files.length && upload([...input.files])
  zone.ondragover = (event) => { event.preventDefault(); zone.classList.add("over") }
  zone.ondragleave = () => zone.classList.remove("over")
  zone.ondrop = (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    const items = [...event.dataTransfer.items].filter((item) => item.kind == "file")
    const found = items.map((item) => item.webkitGetAsEntry()?.isDirectory ? filesIn(item.webkitGetAsEntry()) : item.getAsFile())
    if (found.length) upload(Promise.all(found).then((files) => files.flat()))
  }
  return root
}
