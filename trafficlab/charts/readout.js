// The values under the pointer. It only listens, so brushes and zooms get every event too.
const SNAP_PX = 24; // a point further away than this is not "under" the pointer
const INK = "var(--jp-content-font-color1, #222)";

function floats({ buffer, byteOffset, byteLength }) {
  return new Float64Array(buffer.slice(byteOffset, byteOffset + byteLength));
}

// Four digits, or as many as tell apart two values that are ``resolution`` from each other.
function number(value, resolution = Infinity) {
  if (!Number.isFinite(value)) return "no value";
  const size = Math.abs(value);
  const digits = Math.min(12, Math.max(4, Math.ceil(Math.log10(size / resolution || 1))));
  if (size >= 1e15 || (size > 0 && size < 1e-4)) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  const whole = Math.ceil(Math.log10(size + 1));
  return value.toLocaleString("en-US", { maximumSignificantDigits: Math.max(digits, whole) });
}

function date(axis, seconds, resolution) {
  const when = new Date(Math.round((axis.origin + seconds) * 1000));
  const say = (locale, parts) => when.toLocaleString(locale, { timeZone: axis.zone, ...parts });
  const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  if (resolution < 60 || when.getUTCSeconds()) clock.second = "2-digit";
  if (resolution < 1) clock.fractionalSecondDigits = 3;
  const day = say("sv-SE", { dateStyle: "short" }); // Sweden writes dates as ISO 8601 does
  return [`${say("en-GB", { weekday: "short" })} ${day}`, say("en-GB", clock)];
}

// An axis with the pixels that it now covers.
function placed(axis, scale, from, to) {
  const [bend, unbend] = axis.log ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = [bend(scale.get("min")), bend(scale.get("max"))];
  const pixel = (value) => from + ((bend(value) - low) / (high - low)) * (to - from);
  const value = (at) => unbend(low + ((at - from) / (to - from)) * (high - low));
  const resolution = (near) => Math.abs(value(pixel(near) + 1) - near) || Infinity;
  return { ...axis, pixel, value, resolution, length: Math.abs(to - from) };
}

function valueText(axis, value) {
  if (axis.names.length) {
    const own = axis.names.find(([at]) => Math.abs(axis.pixel(at) - axis.pixel(value)) < 1);
    const before = axis.names.findLast(([at]) => at < value)?.[1];
    const after = axis.names.find(([at]) => at > value)?.[1];
    if (own) return own[1];
    return before && after ? `between ${before} and ${after}` : before ? `after ${before}` : `before ${after}`;
  }
  if (axis.origin !== undefined) return date(axis, value, axis.resolution(value)).join(" ");
  return number(value / axis.scale, axis.resolution(value) / axis.scale);
}

function placeText(axis, value) {
  const dated = axis.origin !== undefined;
  let text = valueText(axis, value);
  if (axis.bin) {
    const first = Math.floor(value / axis.bin) * axis.bin;
    const ends = [first, first + axis.bin];
    if (dated) {
      const [from, to] = ends.map((end) => date(axis, end, axis.bin));
      text = `${from.join(" ")} to ${from[0] === to[0] ? to[1] : to.join(" ")}`;
    } else {
      text = ends.map((end) => number(end / axis.scale, axis.bin / axis.scale / 10)).join(" to ");
    }
  }
  return dated || !axis.label ? text : `${axis.label}: ${text}`;
}

// The point to describe. Along a curve, height counts for little: enough to pick out a spike.
function nearest(marks, x, y, left, top) {
  let best = { distance: Infinity };
  for (const mark of marks) {
    const weight = mark.kind === "Points" || y.names.length ? 1 : 0.05;
    mark.x.forEach((at, i) => {
      const across = x.pixel(at) - left;
      const distance = Math.hypot(across, weight * (y.pixel((mark.high ?? mark.low)[i]) - top));
      if (Math.abs(across) <= SNAP_PX && distance < best.distance) best = { distance, at };
    });
  }
  return best.at ?? x.value(left);
}

// A mark's values at ``at``: those of its own point there, or else those of the curve as drawn.
function read(mark, x, y, at, top) {
  const rows = mark.high ? [mark.low, mark.high] : [mark.low];
  const away = (i) => Math.abs(y.pixel(rows.at(-1)[i]) - top);
  const own = [...mark.x.keys()].filter((i) => mark.x[i] === at).sort((i, j) => away(i) - away(j));
  if (own.length) return { values: rows.map((row) => row[own[0]]), exact: true };
  const i = mark.x.findIndex((here, k) => (here - at) * (mark.x[k + 1] - at) < 0);
  if (i < 0 || mark.kind === "Points") return null;
  const share = (x.pixel(at) - x.pixel(mark.x[i])) / (x.pixel(mark.x[i + 1]) - x.pixel(mark.x[i]));
  const between = (a, b) => (y.log && a * b > 0 ? a * (b / a) ** share : a + (b - a) * share);
  const exact = rows.every((row) => row[i] === row[i + 1]);
  return { values: rows.map((row) => between(row[i], row[i + 1])), exact };
}

function describeCell(map, x, y, left, top) {
  const cell = (edges, value) => edges.findIndex((edge, k) => edge <= value && value < edges[k + 1]);
  const [column, row] = [cell(map.x, x.value(left)), cell(map.low, y.value(top))];
  if (column < 0 || row < 0) return null;
  const middle = (edges, k) => (edges[k] + edges[k + 1]) / 2;
  const at = middle(map.x, column);
  const rows = [
    { label: y.label, text: valueText(y, middle(map.low, row)) },
    { label: map.label || "value", text: number(map.cells[row * (map.x.length - 1) + column]) },
  ];
  return { at, rows };
}

// An upright line, an interval or a shaded stretch tells of x, and its height means nothing.
function guideText(mark, x, y) {
  if (mark.x.length !== 2 || mark.kind === "Points") return null;
  const [from, to] = mark.x;
  if (from === to) return mark.low[0] === mark.low[1] ? null : "";
  const stretch = mark.high && y.pixel(mark.low[0]) - y.pixel(mark.high[0]) > 0.85 * y.length;
  const short = y.names.length || Math.abs(x.pixel(to) - x.pixel(from)) < 0.9 * x.length;
  const interval = !mark.high && mark.low[0] === mark.low[1] && short;
  return stretch || interval ? `${valueText(x, from)} to ${valueText(x, to)}` : null;
}

function describeCurves(marks, x, y, left, top) {
  const at = nearest(marks, x, y, left, top);
  const rows = [];
  for (const mark of marks) {
    const found = read(mark, x, y, at, top);
    // Where rows have names, the others' marks are about something else.
    const elsewhere = found && !mark.high && Math.abs(y.pixel(found.values[0]) - top) > SNAP_PX / 2;
    if (!found || (y.names.length && elsewhere)) continue;
    const numbers = (found.exact ? "" : "≈ ") + found.values.map((v) => valueText(y, v)).join(" to ");
    const text = guideText(mark, x, y) ?? numbers;
    const owner = marks.find((each) => each.label && each.color === mark.color);
    const label = mark.label || (mark.high ? `${owner?.label ?? y.label}, band` : y.label);
    rows.push({ label, text, color: mark.color, band: Boolean(mark.high), height: y.pixel(found.values.at(-1)) });
  }
  return rows.length ? { at, rows } : null;
}

// Text goes in only as textContent.
function element(className, ...children) {
  const made = Object.assign(document.createElement("div"), { className });
  made.append(...children);
  return made;
}

function swatch(className, { color, band }) {
  const made = element(className);
  Object.assign(made.style, { background: color === "ink" ? INK : color, opacity: band ? 0.4 : 1 });
  return made;
}

// A rule through the place, and a dot on each curve.
function guides({ at, rows }, x, area) {
  const rule = element("tl-readout-rule");
  const dots = rows
    .filter((row) => !row.band && row.height >= area.top && row.height <= area.bottom)
    .map((row) => {
      const dot = swatch("tl-readout-dot", row);
      dot.style.top = `${row.height - area.top}px`;
      return dot;
    });
  for (const each of [rule, ...dots]) each.style.left = `${x.pixel(at) - area.left}px`;
  return [rule, ...dots];
}

// The words, on the side of the pointer that has more room.
function tooltip({ at, rows }, x, pointer) {
  const box = element("tl-readout", element("tl-readout-place", placeText(x, at)));
  box.setAttribute("role", "tooltip");
  for (const row of rows) {
    box.append(swatch("tl-readout-key", row), element("", row.label), element("tl-readout-value", row.text));
  }
  const [right, below] = [window.innerWidth - pointer.x, window.innerHeight - pointer.y];
  box.style[pointer.x < right ? "left" : "right"] = `${Math.min(pointer.x, right) + 16}px`;
  box.style[pointer.y < below ? "top" : "bottom"] = `${Math.min(pointer.y, below) + 12}px`;
  return box;
}

function render({ model, el }) {
  const listening = new AbortController();
  let chart, pointer;
  let shown = [];

  async function load() {
    const given = model.get("chart");
    if (!given.marks) return;
    // A scale is gone if the chart has been replaced again meanwhile.
    const scales = await Promise.all(
      [given.x, given.y].map((axis) => model.widget_manager.get_model(axis.model)),
    ).catch(() => null);
    if (scales && given === model.get("chart")) {
      const unpacked = (numbers) => Object.entries(numbers).map(([name, bytes]) => [name, floats(bytes)]);
      const marks = given.marks.map((mark) => ({ ...mark, ...Object.fromEntries(unpacked(mark.numbers)) }));
      chart = { ...given, marks, scales };
      draw();
    }
  }

  function draw() {
    for (const each of shown.splice(0)) each.remove();
    if (!chart || !pointer) return;
    const area = pointer.figure.getBoundingClientRect();
    const x = placed(chart.x, chart.scales[0], area.left, area.right);
    const y = placed(chart.y, chart.scales[1], area.bottom, area.top);
    const map = chart.marks.find((mark) => mark.cells);
    const found = map
      ? describeCell(map, x, y, pointer.x, pointer.y)
      : describeCurves(chart.marks, x, y, pointer.x, pointer.y);
    if (found) {
      shown = [tooltip(found, x, pointer), ...guides(found, x, area)];
      pointer.figure.append(...shown.slice(1));
      document.body.append(shown[0]); // outside the chart, whose box would cut it off
    }
  }

  function follow(event) {
    const figure = event.type === "pointermove" && event.target.closest?.(".bqplot");
    const over = figure && figure.parentNode === el.parentNode && !event.target.closest("button");
    pointer = over ? { figure, x: event.clientX, y: event.clientY } : null;
    draw();
  }

  // On the document, because this view is not yet beside its figure when it is made.
  for (const type of ["pointermove", "pointerleave", "scroll", "keydown"]) {
    document.addEventListener(type, follow, { capture: true, passive: true, signal: listening.signal });
  }
  const stopThinning = thinTicksBeside(el);
  model.on("change:chart", load);
  load();
  return () => {
    listening.abort();
    stopThinning();
    pointer = null;
    draw();
  };
}

export default { render };
