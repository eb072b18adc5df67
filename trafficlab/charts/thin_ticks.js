// Only the browser knows a chart's width, so it is here that x labels which would touch are hidden.
const LEAST_GAP_PX = 4;

function thinTicks(plot) {
  const level = (tick) => tick.transform.baseVal[0]?.matrix.e > 0; // y ticks move only down
  const axis = [...plot.querySelectorAll(".tick")].find(level)?.parentNode;
  const labels = [...(axis?.querySelectorAll(".tick text") ?? [])]
    .map((text) => ({ text, box: text.getBoundingClientRect() }))
    .sort((a, b) => a.box.left - b.box.left);
  const touch = (stride) =>
    labels.some(({ box }, i) => box.width && labels[i + stride]?.box.left < box.right + LEAST_GAP_PX);
  let stride = 1;
  while (touch(stride)) stride += 1;
  labels.forEach(({ text }, i) => (text.style.visibility = i % stride ? "hidden" : ""));
}

// Thins the ticks of the figure beside ``el`` whenever they move. Returns a function that stops it.
function thinTicksBeside(el) {
  let frame;
  function soon() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => el.parentNode && thinTicks(el.parentNode));
  }
  const moves = new MutationObserver(soon);
  const arrival = new ResizeObserver(() => {
    if (el.parentNode) moves.observe(el.parentNode, { subtree: true, attributeFilter: ["transform"] });
    soon();
  });
  Object.assign(el.style, { position: "absolute", width: "1px", margin: 0 }); // a size once it is shown
  arrival.observe(el);
  return () => [moves, arrival].forEach((observer) => observer.disconnect());
}

