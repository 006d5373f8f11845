// Draws the panels that rendering/panels.py describes. A plotting library would add megabytes to every report.
"use strict";
const WIDTH = 540, HEIGHT = 320, PREFIXES = "afpnµm kMGT";
const STYLES = {
  data: { "stroke-width": 5, "stroke-opacity": 0.3 },
  model: { "stroke-width": 1.5 },
  limit: { "stroke-width": 1.3, "stroke-dasharray": "6 4" },
  cross: { "stroke-width": 1.6 },
  ring: { "stroke-width": 1.6 },
};
const MARKS = { cross: "m-4 -4l8 8m0 -8l-8 8", ring: "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0" };

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function shown(value, axis, digits) {
  const rounded = Number(value.toPrecision(digits));
  const power = rounded && axis.prefixed ? Math.floor(Math.log10(Math.abs(rounded)) / 3 + 1e-9) : 0;
  if (Math.abs(power + 1) > 5 || (!axis.prefixed && rounded && Math.abs(rounded) < 1e-4)) {
    const [head, tail] = rounded.toExponential().split("e");
    const raised = [...String(Number(tail))].map((letter) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(letter)]).join("");
    return `${head === "1" ? "" : head + "×"}10${raised} ${axis.unit}`.trim();
  }
  const unit = PREFIXES[power + 6].trim() + axis.unit;
  const number = String(Number((rounded / 1000 ** power).toPrecision(digits))).replace("-", "−");
  return (number + ("°%".includes(unit) ? "" : " ") + unit).trim();
}

function ticks([low, high], axis, most) {
  if (axis.log && high - low > 0.8) {
    const every = Math.ceil((high - low) / most), found = [];
    for (let power = Math.floor(low); power <= high; power++)
      for (const lead of high - low < most / 3 ? [1, 2, 5] : power % every ? [] : [1]) found.push(lead * 10 ** power);
    return found.filter((value) => Math.log10(value) >= low && Math.log10(value) <= high);
  }
  if (axis.log) [low, high] = [10 ** low, 10 ** high];
  const rough = (high - low) / most, decade = 10 ** Math.floor(Math.log10(rough)), found = [];
  const nice = axis.unit === "°" && rough > 10 ? [15, 30, 45, 90, 180] : [1, 2, 5, 10].map((lead) => lead * decade);
  const step = nice.find((size) => size >= rough);
  for (let k = Math.ceil(low / step); k * step <= high && found.length < 20; k++) found.push(k * step);
  return found;
}

const scaled = (value, axis) => (value === null ? NaN : axis.log ? Math.log10(value) : value);

function extent(values, axis, margin) {
  let low = Infinity, high = -Infinity;
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  if (axis.depth) low = Math.max(low, high - axis.depth);
  const spread = Math.max(high - low, axis.least_span, 1e-9 * Math.abs(high)) || 1;
  return [(low + high) / 2 - spread * (0.5 + margin), (low + high) / 2 + spread * (0.5 + margin)];
}

function draw(panel, number) {
  const figure = add(document.getElementById("plots"), "figure");
  add(figure, "figcaption", {}, panel.title);
  const legend = add(figure, "div", { class: "legend" });
  const svg = add(figure, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": panel.title });
  if (panel.remark) add(figure, "p", { class: "quiet" }, panel.remark);
  const readout = add(figure, "div", { class: "readout", hidden: "" });
  const smith = panel.kind === "smith", curves = panel.kind === "curves";
  const box = smith ? { x: 115, y: 5, width: 310, height: 310 } : { x: 68, y: 8, width: 446, height: 284 };
  const pen = (trace) => ({ fill: "none", stroke: trace.colour, "stroke-linejoin": "round", ...STYLES[trace.style] });
  for (const trace of panel.traces) {
    trace.u = trace.x.map((value) => scaled(value, panel.x));
    trace.v = trace.y.map((value) => scaled(value, panel.y));
    const entry = add(legend, "span");
    add(add(entry, "svg", { viewBox: "0 0 22 10" }), "path", { d: MARKS[trace.style] ? "M11 5" + MARKS[trace.style] : "M0 5H22", ...pen(trace) });
    entry.append(trace.name);
  }
  const heights = (span) => panel.traces.flatMap((t) => t.v.filter((_, k) => t.style === "limit" || (t.u[k] >= span[0] && t.u[k] <= span[1])));
  const across = smith ? [-1.08, 1.08] : extent(panel.traces.flatMap((t) => t.u), panel.x, curves ? 0 : 0.08);
  const whole = { x: across, y: smith ? across : extent(heights(across), panel.y, 0.06) };
  let view = whole, start = null, marker;
  const px = (u) => box.x + ((u - view.x[0]) / (view.x[1] - view.x[0])) * box.width;
  const py = (v) => box.y + ((view.y[1] - v) / (view.y[1] - view.y[0])) * box.height;
  const within = (value) => Math.max(-1e5, Math.min(1e5, value)).toFixed(1);

  function smithGrid(layer) {
    const unit = px(1) - px(0), line = { fill: "none", stroke: "#dde2e7" };
    for (const r of [0, 0.2, 0.5, 1, 2, 5]) {
      add(layer, "ellipse", { cx: px(r / (1 + r)), cy: py(0), rx: unit / (1 + r), ry: (py(0) - py(1)) / (1 + r), ...line, stroke: r ? line.stroke : "#8c959f" });
      if (r) add(layer, "text", { x: px((r - 1) / (r + 1)), y: py(0) + 13, fill: "#8c959f", "text-anchor": "middle", "font-size": 10 }, 50 * r);
    }
    for (const x of [0, 0.2, 0.5, 1, 2, 5, -0.2, -0.5, -1, -2, -5]) {
      const points = Array.from({ length: 80 }, (_, k) => Math.tan((k / 79.01) * Math.PI / 2)).map((r) => {
        const size = (r + 1) ** 2 + x * x;
        return `${px((r * r + x * x - 1) / size)},${py((2 * x) / size)}`;
      });
      add(layer, "polyline", { points: points.join(" "), ...line });
    }
  }

  function axes() {
    const span = panel.x.log ? 10 ** view.x[1] / (10 ** view.x[1] - 10 ** view.x[0]) : Math.abs(view.x[1]) / (view.x[1] - view.x[0]);
    let taken = -Infinity; // the right end of the last label: even steps crowd together on a log axis
    for (const value of ticks(view.x, panel.x, span > 100 ? 4 : 7)) {
      const x = px(scaled(value, panel.x)), label = shown(value, panel.x, 10), half = 4.1 * label.length;
      add(svg, "path", { d: `M${x} ${box.y}v${box.height}`, stroke: "#e4e8ec" });
      if (x - half < taken) continue;
      add(svg, "text", { x, y: box.y + box.height + 17, "text-anchor": "middle", fill: "#57606a" }, label);
      taken = x + half;
    }
    for (const value of ticks(view.y, panel.y, 7)) {
      const y = py(scaled(value, panel.y));
      add(svg, "path", { d: `M${box.x} ${y}h${box.width}`, stroke: "#e4e8ec" });
      add(svg, "text", { x: box.x - 6, y: y + 4, "text-anchor": "end", fill: "#57606a" }, shown(value, panel.y, 8));
    }
    add(svg, "rect", { ...box, fill: "none", stroke: "#8c959f" });
  }

  function paint() {
    svg.replaceChildren();
    add(add(svg, "clipPath", { id: `clip${number}` }), "rect", box);
    if (!smith) axes();
    const layer = add(svg, "g", { "clip-path": `url(#clip${number})` });
    if (smith) smithGrid(layer);
    if (panel.shaded) {
      const [left, right] = panel.shaded.map((value) => Math.max(box.x, px(scaled(value, panel.x))));
      add(layer, "rect", { ...box, x: left, width: Math.max(right - left, 1), fill: "#0969da", "fill-opacity": 0.07 });
    }
    for (const trace of panel.traces) {
      const real = (k) => Number.isFinite(trace.u[k] + trace.v[k]);
      const steps = trace.u.map((u, k) => {
        if (!real(k)) return "";
        const joined = real(k - 1) && !MARKS[trace.style] && !(panel.y.unit === "°" && Math.abs(trace.v[k] - trace.v[k - 1]) > 270);
        const mark = MARKS[trace.style] || (real(k - 1) || real(k + 1) ? "" : MARKS.ring);
        return `${joined ? "L" : "M"}${within(px(u))} ${within(py(trace.v[k]))}${mark}`;
      });
      add(layer, "path", { d: steps.join(""), ...pen(trace) });
    }
    marker = add(layer, "path", { stroke: "#57606a", fill: "#0969da", "fill-opacity": 0.12 });
  }

  function place(event) {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const u = view.x[0] + ((at.x - box.x) / box.width) * (view.x[1] - view.x[0]);
    return { x: at.x, y: at.y, u, v: view.y[1] - ((at.y - box.y) / box.height) * (view.y[1] - view.y[0]) };
  }

  function values(at) {
    const nearest = panel.traces.filter((trace) => trace.style !== "limit" && trace.u.length).map((trace) => {
      const gaps = trace.u.map((u, k) => Math.hypot(px(u) - at.x, curves ? 0 : py(trace.v[k]) - at.y) || Infinity);
      const gap = Math.min(...gaps);
      return { trace, gap, k: gaps.indexOf(gap) };
    });
    if (!nearest.length) return "";
    const { trace, k } = nearest.reduce((a, b) => (b.gap < a.gap ? b : a));
    marker.setAttribute("d", curves ? `M${within(px(trace.u[k]))} 0v${HEIGHT}` : `M${within(px(trace.u[k]))} ${within(py(trace.v[k]))}${MARKS.ring}`);
    if (!curves) return `${trace.name}\n${trace.labels[k]}`;
    const lines = nearest.map((n) => `${n.trace.name}: ${n.trace.y[n.k] === null ? "none" : shown(n.trace.y[n.k], panel.y, 5)}`);
    return [shown(trace.x[k], panel.x, 7), ...lines].join("\n");
  }

  svg.onpointerdown = (event) => { start = place(event); };
  svg.onpointermove = (event) => {
    const at = place(event);
    readout.textContent = start ? "" : values(at);
    readout.hidden = !readout.textContent;
    Object.assign(readout.style, at.x > WIDTH / 2 ? { left: "14%", right: "" } : { left: "", right: "6%" });
    if (start) marker.setAttribute("d", `M${start.x} ${curves ? 0 : start.y}H${at.x}V${curves ? HEIGHT : at.y}H${start.x}Z`);
  };
  svg.onpointerup = (event) => {
    const at = place(event), from = start, sorted = (a, b) => [Math.min(a, b), Math.max(a, b)];
    start = null;
    if (!from || Math.abs(at.x - from.x) < 6 || (!curves && Math.abs(at.y - from.y) < 6)) return;
    const x = sorted(from.u, at.u), seen = heights(x);
    view = { x, y: !curves ? sorted(from.v, at.v) : seen.length > 1 ? extent(seen, panel.y, 0.06) : view.y };
    paint();
  };
  svg.onpointerleave = () => { start = null; readout.hidden = true; marker.removeAttribute("d"); };
  svg.ondblclick = () => { view = whole; paint(); };
  paint();
}

JSON.parse(document.getElementById("panels").textContent).forEach(draw);
