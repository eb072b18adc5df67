// Fetches a file from the kernel piece by piece, and saves it through the browser.
function render({ model, el }) {
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button",
    title: model.get("about"),
  });
  button.style.width = "auto";
  let ticket, pieces;

  function rest() {
    [ticket, pieces] = [null, []];
    button.textContent = model.get("label");
  }

  function take(message, buffers) {
    if (message.ticket !== ticket) return;
    if (message.failed) return rest();
    pieces.push(new Blob(buffers)); // a browser may keep blobs on disk
    if (!message.last) return model.send({ ticket, first: false });
    const href = URL.createObjectURL(new Blob(pieces, { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    rest();
  }

  button.onclick = () => {
    [ticket, pieces] = [Math.random().toString(36), []];
    button.textContent = "Downloading…";
    model.send({ ticket, first: true });
  };
  model.on("msg:custom", take);
  rest();
  el.append(button);
  return () => model.off("msg:custom", take);
}

export default { render };
