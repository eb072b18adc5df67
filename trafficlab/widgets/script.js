// The last action as Python, which opens to the whole script, with Copy and Insert as cell.
const make = (tag, traits) => Object.assign(document.createElement(tag), traits);

function render({ model, el }) {
  const button = (textContent, title) =>
    make("button", { textContent, title, className: "jupyter-widgets jupyter-button widget-button" });
  const copy = button("Copy", "Copy the whole script");
  const insert = button("Insert as cell", "Put the whole script in a new cell below");
  const [last, script] = [make("code"), make("pre")];
  const summary = make("summary", { textContent: "Python for this: " });
  const details = make("details");
  summary.append(last);
  details.append(summary, script);
  el.classList.add("tl-code");
  el.append(details, copy, insert);

  // Our JupyterLab plug-in takes this event, if it finds a notebook around the panel.
  const taken = (source) =>
    !el.dispatchEvent(
      new CustomEvent("trafficlab:insert-cell", { bubbles: true, cancelable: true, detail: { source } }),
    );
  insert.onclick = () => taken(model.get("cell"));
  insert.style.display = "none";
  const seen = new IntersectionObserver(() => (insert.style.display = taken() ? "" : "none"));
  seen.observe(el);

  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(model.get("script"));
      copy.textContent = "Copied";
    } catch {
      details.open = true; // a page served over plain HTTP has no clipboard
      getSelection().selectAllChildren(script);
      copy.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    }
    setTimeout(() => (copy.textContent = "Copy"), 2000);
  };

  function draw() {
    last.textContent = model.get("last");
    script.textContent = model.get("script");
    el.style.display = model.get("last") ? "" : "none";
  }
  model.on("change:last change:script", draw);
  draw();
  return () => seen.disconnect();
}

export default { render };
