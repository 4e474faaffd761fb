// Builds elements and formats figures. Text only ever becomes text nodes: no markup is parsed.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The content security policy forbids style attributes.
    if (name === "style") Object.assign(element.style, value);
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) element.append(child);
  }
  return element;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const count = (number) => number.toLocaleString("en-US");
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const clock = (time) => new Date(time).toLocaleTimeString("en-GB");

function bytes(size) {
  if (size === 0) return "–";
  const power = Math.min(4, Math.floor(Math.log2(size) / 10));
  return `${(size / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function duration(millis) {
  if (millis < 10) return `${+millis.toFixed(1)} ms`;
  if (millis < 1000) return `${Math.round(millis)} ms`;
  if (millis < 60_000) return `${(millis / 1000).toFixed(1)} s`;
  const [minutes, seconds] = [Math.floor(millis / 60_000), Math.floor(millis / 1000) % 60];
  return minutes < 60 ? `${minutes} min ${seconds} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const link = (path, ...text) => html("a", { href: `#/${path}` }, text);
const faint = (...text) => html("span", { class: "faint" }, text);
const badge = (kind) => html("span", { class: `badge ${kind}` }, kind);
const callout = (kind, ...text) => html("p", { class: `callout ${kind}` }, text);
const errorLine = (error) => error && html("div", { class: "error clipped" }, error);
const section = (title, ...content) => html("section", {}, html("h2", {}, title), content);

// Each part is its class and its share.
const meter = (...parts) =>
  html("span", { class: "meter" }, parts.map(([kind, share]) =>
    html("span", { class: kind, style: { width: `${100 * (share || 0)}%` } })));

const progress = ({ done, running, tasks }) => [
  meter(["succeeded", done / tasks], ["running", running / tasks]),
  `${count(done)} / ${count(tasks)}`,
];

const figures = (named) =>
  html("div", { class: "figures" }, Object.entries(named).map(([name, value]) =>
    html("div", { class: "figure" }, faint(name), html("b", {}, value))));

// Each column is its heading, its cell for a row, and its class.
function table(rows, columns, whenEmpty = "None.") {
  if (rows.length === 0) return html("p", { class: "faint" }, whenEmpty);
  return html("table", {},
    html("thead", {}, html("tr", {}, columns.map(([heading, , kind]) => html("th", { class: kind }, heading)))),
    html("tbody", {}, rows.map((row) =>
      html("tr", {}, columns.map(([, cell, kind]) => html("td", { class: kind }, cell(row)))))));
}
