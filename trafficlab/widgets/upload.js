// Sends a file in pieces, because Jupyter drops one large message without a word.
const PIECE_BYTES = 4 * 2 ** 20;

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = Object.assign(document.createElement("button"), {
    textContent: "Upload",
    title: "Upload a trace from your computer",
    className: "jupyter-widgets jupyter-button widget-button",
  });
  button.style.width = "auto";
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const { name, size } = file;
    button.disabled = true;
    try {
      if (size > model.get("limit")) {
        model.send({ name, size, refused: true });
        return;
      }
      let start = 0;
      do {
        const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
        model.send({ name, size, start }, undefined, [piece]);
        start += PIECE_BYTES;
      } while (start < size);
    } catch {
      model.send({ name, size, unreadable: true });
    } finally {
      button.disabled = false;
      input.value = ""; // so that the same file can be chosen again
    }
  };
  el.append(button, input);
}

export default { render };
