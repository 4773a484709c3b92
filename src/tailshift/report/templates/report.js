"use strict";
// Text from the data reaches the page only through textContent, so it cannot become markup.
const DATA = JSON.parse(document.getElementById("data").textContent);
const PAGE_SIZE = 20;
const CLICK_REACH = 0.04; // of the map's width
const WARM = "#b2182b", COOL = "#2166ac", GREY = "#56606b";
const byId = (id) => document.getElementById(id);
const state = { dataset: null, map: null, order: [], shown: [], page: 0, sort: null, selected: null };

function element(tag, text, className) {
  const made = document.createElement(tag);
  if (text != null) made.textContent = text;
  if (className) made.className = className;
  return made;
}

function button(text, onClick) {
  const made = element("button", text);
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
}

// ---- Reading and formatting a site's numbers

const get = (name, row) => state.dataset.columns[name]?.[row] ?? null;
const has = (name) => name in state.dataset.columns;
// Decided before the q-values were rounded.
const significant = (test, row) => get(`${test}_significant`, row) === 1;
const fixed = (digits) => (value) => value.toFixed(digits).replace(/^-(?=0\.0*$)/, "").replace("-", "−");
const signed = (digits) => (value) => (value > 0 ? "+" : "") + fixed(digits)(value);
const probability = (value) => (value < 1e-4 ? value.toExponential(0).replace("-", "−") : String(Number(value.toPrecision(value < 0.001 ? 1 : 2))));
const percent = (value) => `${Math.round(100 * value)}%`;
const date = (day) => state.dataset.days[Math.round(day) - 1];

// The statistics' texts name numbers as {name:format}, and put optional parts in square brackets.
const FIELD = /\{(\w+):([^}]+)\}/g;
const FORMATS = { q: probability, date, dates: (days) => days.map(date).join(", "), count: String };
const formatOf = (spec) => FORMATS[spec] ?? (spec[0] === "+" ? signed : fixed)(+spec.at(-2));
const valueOf = (name, spec, row) => (spec === "count" ? get(name, row)?.length ?? null : get(name, row));

const EXPLAINED = "a break at the station could explain it";
const explained = (test, row) => has(`${test}_break`) && get(`${test}_break`, row) === 1;

function filled(text, row) {
  const isKnown = (part) => [...part.matchAll(FIELD)].every(([, name]) => get(name, row) !== null);
  const kept = text.replace(/\[([^\]]*)\]/g, (_, part) => (isKnown(part) ? part : ""));
  return isKnown(kept) ? kept.replace(FIELD, (_, name, spec) => formatOf(spec)(valueOf(name, spec, row))) : null;
}

function position(row) {
  const lat = get("lat", row), lon = get("lon", row);
  if (lat === null || lon === null) return "";
  return `${Math.abs(lat)}°${lat < 0 ? "S" : "N"}, ${Math.abs(lon)}°${lon < 0 ? "W" : "E"}`;
}

const siteName = (row) => get("name", row) || get("id", row) || position(row) || `Site ${row + 1}`;
const statusOf = (row) => state.dataset.statuses[get("status", row)] ?? "not tested";

// ---- The table

function tableColumns() {
  const plain = (name) => (row) => get(name, row);
  const columns = [
    ["name", "Station", siteName, null],
    ["id", has("name") ? "Id" : "Station", plain("id"), null],
    ["member", "Member", plain("member"), null],
    ...(has("id") ? [] : [["lat", "Lat", plain("lat"), fixed(2)], ["lon", "Lon", plain("lon"), fixed(2)]]),
    ["n_years", "Years", plain("n_years"), String],
  ];
  const results = state.dataset.entries.flatMap((entry) =>
    Object.entries(entry.columns).map(([label, text]) => {
      const [[, name, spec]] = text.matchAll(FIELD), value = (row) => valueOf(name, spec, row);
      return { label, value, format: formatOf(spec), entry, coloured: entry.coloured && spec[0] === "+" };
    }),
  );
  const present = columns.filter(([name]) => has(name));
  return [...present.map(([, label, value, format]) => ({ label, value, format })), ...results];
}

function drawHead() {
  const cells = state.columns.map((column) => {
    const cell = element("th", null, column.format ? "number" : "text");
    cell.scope = "col";
    cell.append(button(column.label, () => sortBy(column)));
    return (column.head = cell);
  });
  byId("table").tHead.rows[0].replaceChildren(...cells);
}

function sortBy(column) {
  const sign = state.sort?.column === column ? -state.sort.sign : 1;
  state.sort = { column, sign };
  for (const other of state.columns) other.head.removeAttribute("aria-sort");
  column.head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keys = Array.from({ length: state.dataset.size }, (_, row) => column.value(row));
  const compare = column.format ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  state.order.sort((a, b) => {
    if (keys[a] === null || keys[b] === null) return (keys[a] === null) - (keys[b] === null);
    return sign * compare(keys[a], keys[b]);
  });
  filter();
}

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function filter() {
  const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
  const wanted = byId("only").value;
  if (words.length) {
    const fields = has("id") ? ["name", "id", "member"] : ["lat", "lon", "member"];
    const text = (row) => folded(fields.map((name) => get(name, row) ?? "").join(","));
    state.dataset.text ??= Array.from({ length: state.dataset.size }, (_, row) => text(row));
  }
  const passes = (row) => (wanted === "untested" ? get("status", row) !== 0 : significant(wanted, row));
  state.shown = state.order.filter(
    (row) => (!wanted || passes(row)) && words.every((word) => state.dataset.text[row].includes(word)),
  );
  showPage(0);
}

function tableRow(row) {
  const line = element("tr");
  const untested = get("status", row) !== 0;
  line.tabIndex = 0;
  line.dataset.row = row;
  line.classList.toggle("selected", row === state.selected);
  line.classList.toggle("untested", untested);
  for (const [index, column] of state.columns.entries()) {
    if (untested && column.entry) {
      const reason = element("td", `not tested: ${statusOf(row)}`, "number");
      reason.colSpan = state.columns.length - index;
      line.append(reason);
      break;
    }
    const value = column.value(row);
    const text = value === null ? "–" : (column.format ?? String)(value);
    const cell = element("td", text, column.format ? "number" : "text");
    if (!column.format) cell.title = text;
    if (column.entry && significant(column.entry.test, row)) {
      cell.classList.add("significant");
      if (explained(column.entry.test, row)) {
        cell.classList.add("explained");
        cell.title = EXPLAINED;
      }
      if (column.coloured) cell.classList.add(value > 0 ? "up" : "down");
    }
    line.append(cell);
  }
  return line;
}

function showPage(page) {
  const total = state.shown.length, start = page * PAGE_SIZE, end = Math.min(start + PAGE_SIZE, total);
  const number = (n) => n.toLocaleString("en");
  state.page = page;
  byId("table").tBodies[0].replaceChildren(...state.shown.slice(start, end).map(tableRow));
  byId("count").textContent = total ? `${number(start + 1)}–${number(end)} of ${number(total)}` : "No site matches.";
  byId("previous").disabled = page === 0;
  byId("next").disabled = end >= total;
}

// ---- The maps

function showMap(figure) {
  state.map = figure;
  for (const other of byId("maps").querySelectorAll("figure")) other.hidden = other !== figure;
  for (const tab of byId("map-tabs").children) tab.setAttribute("aria-pressed", tab.figure === figure);
  placeRing();
}

// A site's place as shares of the picture's width and height, from its top left corner.
function placeOnMap(row, [left, bottom, width, height]) {
  const x = get("x", row), y = get("y", row);
  return x === null ? null : [left + x * width, 1 - bottom - y * height];
}

function placeRing() {
  const place = state.map && state.selected !== null && placeOnMap(state.selected, state.map.view);
  byId("ring").hidden = !place;
  if (!place) return;
  state.map.querySelector(".picture").append(byId("ring"));
  byId("ring").style.left = `${100 * place[0]}%`;
  byId("ring").style.top = `${100 * place[1]}%`;
}

function siteAt(event) {
  const box = event.target.getBoundingClientRect(), member = get("member", state.selected);
  let nearest = null, shortest = Math.max(CLICK_REACH, state.dataset.reach * state.map.view[2]) * box.width;
  for (let row = 0; row < state.dataset.size; row++) {
    const place = placeOnMap(row, state.map.view);
    if (!place) continue;
    const dx = box.left + place[0] * box.width - event.clientX;
    const dy = box.top + place[1] * box.height - event.clientY;
    const distance = Math.sqrt(dx * dx + dy * dy);
    if (distance < shortest || (distance === shortest && member && get("member", row) === member)) {
      [nearest, shortest] = [row, distance];
    }
  }
  return nearest;
}

// ---- A site's plots

function shape(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text != null) made.textContent = text;
  return made;
}

// Each curve is two float32 bounds and a byte a year, 255 for a gap. Only this site is decoded.
function curvesOf(row) {
  const { names, years, stride, text } = state.dataset.curves, slot = get("curve_slot", row);
  if (slot === null) return {};
  const bytes = Uint8Array.from(atob(text.substr(slot * stride, stride)), (c) => c.charCodeAt(0));
  const view = new DataView(bytes.buffer), found = {};
  names.forEach((name, index) => {
    const start = index * (8 + years.length);
    const low = view.getFloat32(start, true), high = view.getFloat32(start + 4, true);
    const codes = Array.from(bytes.subarray(start + 8, start + 8 + years.length));
    const values = codes.map((code) => (code === 255 ? null : low + (code / 254) * (high - low)));
    if (values.some((value) => value !== null)) found[name] = values;
  });
  return found;
}

function roundTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((k) => k * power).find((s) => (high - low) / s <= most);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(Number((k * step).toPrecision(8)));
  return ticks;
}

function chart(label, values, tickText = (value) => String(value).replace("-", "−")) {
  const [width, height, left, right, top, bottom] = [380, 122, 34, 10, 8, 18];
  const years = state.dataset.curves.years, first = years[0] - 1, last = years.at(-1) + 1;
  const known = values.filter((value) => value !== null);
  const room = 0.06 * (Math.max(...known) - Math.min(...known)) || 1;
  const low = Math.min(...known) - room, high = Math.max(...known) + room;
  const x = (year) => left + ((year - first) / (last - first)) * (width - left - right);
  const y = (value) => height - bottom - ((value - low) / (high - low)) * (height - top - bottom);
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const tick of roundTicks(low, high, 6)) {
    svg.append(shape("path", { d: `M${left} ${y(tick)}H${width - right}`, stroke: "#e8ebee" }));
    svg.append(shape("text", { x: left - 4, y: y(tick) + 3, "text-anchor": "end" }, tickText(tick)));
  }
  for (const tick of roundTicks(first, last - 1, 7)) {
    svg.append(shape("text", { x: x(tick), y: height - 5, "text-anchor": "middle" }, tick));
  }
  const line = (series, attributes) => {
    const step = (value, i) => `${i && series[i - 1] !== null ? "L" : "M"}${x(years[i])} ${y(value)}h0`;
    const d = series.map((value, i) => (value === null ? "" : step(value, i))).join("");
    svg.append(shape("path", { d, fill: "none", "stroke-width": 1.4, "stroke-linecap": "round", ...attributes }));
  };
  const bars = (series, stroke) => {
    const d = series.map((value, i) => (value ? `M${x(years[i])} ${y(0)}V${y(value)}` : "")).join("");
    svg.append(shape("path", { d, stroke, "stroke-width": 0.75 * (x(1) - x(0)) }));
  };
  const mark = (row) => {
    for (const { test } of marksOf(row)) {
      const at = (end) => x((get(`${test}_year${end}`, row) ?? get(`${test}_year`, row)) + 0.5);
      const size = { y: top, height: height - top - bottom, fill: "#d99a00" };
      svg.append(shape("rect", { x: at("_low"), width: at("_high") - at("_low"), opacity: 0.16, ...size }));
      svg.append(shape("rect", { x: at("") - 0.75, width: 1.5, ...size }));
    }
  };
  return { svg, line, bars, mark };
}

const marksOf = (row) => state.dataset.entries.filter((entry) => entry.marked && significant(entry.test, row));

function recordPlot(row, curves) {
  const shaded = marksOf(row).map((entry) => ` Amber: the ${entry.label.toLowerCase()} and its 95% interval.`).join("");
  if (curves.high_ratio && curves.low_ratio) {
    const title = "Records of each year, over the number expected";
    const lows = curves.low_ratio.map((value) => value && -value);
    const plot = chart(title, [...curves.high_ratio, ...lows, 1, -1], (tick) => (tick ? `${Math.abs(tick)}×` : "0"));
    plot.mark(row);
    plot.bars(curves.high_ratio, WARM);
    plot.bars(lows, COOL);
    for (const level of [1, -1]) {
      plot.line(lows.map(() => level), { stroke: "#000", "stroke-width": 0.8, "stroke-dasharray": "3 3" });
    }
    return [title, plot.svg, `Highs up, lows down. No change gives 1×.${shaded}`];
  }
  if (!curves.highs) return null;
  const title = "Records so far";
  const plot = chart(title, [...curves.highs, ...curves.lows, ...curves.expected]);
  plot.mark(row);
  plot.line(curves.expected, { stroke: "#000", "stroke-width": 0.8, "stroke-dasharray": "3 3" });
  plot.line(curves.lows, { stroke: COOL });
  plot.line(curves.highs, { stroke: WARM });
  return [title, plot.svg, `Red: highs. Blue: lows. Dashed: expected without change.${shaded}`];
}

function levelPlot(curves) {
  if (!curves.level) return null;
  const plot = chart(state.dataset.level_label, curves.level);
  plot.line(curves.level, { stroke: GREY });
  return [state.dataset.level_label, plot.svg];
}

function seasonPlot(row) {
  const cuts = (end) => get(`tail_season_day${end}`, row) ?? [];
  const days = cuts(""), names = state.dataset.days;
  if (!days.length) return null;
  const title = "Where in the year the tail changes", x = (day) => 10 + (360 * day) / names.length;
  const svg = shape("svg", { viewBox: "0 0 380 42", role: "img", "aria-label": title });
  const band = (from, to, fill, opacity = 1) =>
    svg.append(shape("rect", { x: x(from), width: x(to) - x(from), y: 7, height: 17, fill, opacity }));
  band(0, names.length, "#eef0f3");
  names.forEach((name, day) => {
    if (!name.startsWith("1 ")) return;
    svg.append(shape("path", { d: `M${x(day)} 7V28`, stroke: "#c9ced5" }));
    svg.append(shape("text", { x: x(day + 15), y: 36, "text-anchor": "middle" }, name.slice(2)));
  });
  const lows = cuts("_low"), highs = cuts("_high");
  days.forEach((day, i) => {
    const from = lows[i] ?? day, to = highs[i] ?? day;
    const parts = from <= to ? [[from - 1, to]] : [[from - 1, names.length], [0, to]];
    for (const part of parts) band(...part, "#542788", 0.25);
    band(day - 1, day + 1, "#542788");
  });
  return [title, svg, lows.length ? "Shaded: 95% intervals. It need not be abrupt." : null];
}

// ---- A site's panel

function resultRows(row) {
  const { entries } = state.dataset;
  const tests = entries.filter((entry) => entry.test).map(({ label, text, test, only_significant }) => {
    const q = get(`${test}_q`, row), found = significant(test, row);
    if (q === null) return [label, "not tested", ""];
    const result = found || !only_significant ? filled(text, row) : "none found";
    return [label, explained(test, row) ? `${result}; ${EXPLAINED}` : result, `q = ${probability(q)}`, found];
  });
  const others = entries.filter((entry) => !entry.test).map(({ label, text }) => [label, filled(text, row), ""]);
  return [...tests, ...others.filter(([, text]) => text !== null)];
}

function resultTable(row) {
  const table = element("table");
  for (const [label, result, q, isSignificant] of resultRows(row)) {
    const line = table.insertRow(), style = isSignificant ? "significant" : null;
    line.append(element("th", label), element("td", result, style), element("td", q, style));
  }
  return table;
}

function plotCommand(row) {
  const quoted = (word) => (/^[\w.,:+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const words = ["tailshift plot RESULTS", quoted(get("id", row) ?? `${get("lat", row)},${get("lon", row)}`)];
  if (DATA.datasets.length > 1) words.push("--dataset", quoted(state.dataset.name));
  if (has("member")) words.push("--member", quoted(get("member", row)));
  const line = element("p", "As a figure: ", "soft small");
  line.append(element("code", words.join(" ")));
  return line;
}

function drawSite(row) {
  const missing = get("missing_fraction", row);
  const about = [
    state.dataset.synthetic ? "synthetic data" : null,
    get("name", row) && get("name", row) !== get("id", row) ? get("id", row) : null,
    get("member", row),
    has("id") ? position(row) : null,
    `${get("n_years", row) ?? 0} years`,
    missing === null ? null : `${percent(missing)} missing`,
  ];
  const parts = [element("h3", siteName(row)), element("p", about.filter(Boolean).join(" · "), "soft")];
  if (get("status", row) !== 0) {
    parts.push(element("p", `Not tested: ${statusOf(row)}.`, "notice"));
  } else {
    const curves = curvesOf(row);
    const plots = [recordPlot(row, curves), levelPlot(curves), seasonPlot(row)].filter(Boolean);
    for (const [title, svg, note] of plots) {
      parts.push(element("h4", title), svg, ...(note ? [element("p", note, "soft small")] : []));
    }
    if (state.dataset.curves.names.length && get("curve_slot", row) === null) {
      parts.push(element("p", "This site's curves are left out, to keep the report small.", "notice"));
    }
    parts.push(resultTable(row), plotCommand(row));
  }
  byId("site").replaceChildren(...parts);
}

function select(row) {
  state.selected = row;
  drawSite(row);
  placeRing();
  for (const line of byId("table").tBodies[0].rows) line.classList.toggle("selected", +line.dataset.row === row);
}

function reveal(row) {
  select(row);
  if (getComputedStyle(byId("site")).position === "static") byId("site").scrollIntoView({ block: "nearest" });
}

// ---- Wiring

function showDataset(dataset) {
  Object.assign(state, { dataset, sort: null, selected: null });
  state.columns = tableColumns();
  state.order = Array.from({ length: dataset.size }, (_, row) => row);
  for (const tab of byId("dataset-tabs").children) tab.setAttribute("aria-pressed", tab.dataset.name === dataset.name);
  const figures = [...byId("maps").querySelectorAll("figure")].filter((f) => f.dataset.of === dataset.name);
  const tabs = figures.map((figure) => Object.assign(button(figure.dataset.label, () => showMap(figure)), { figure }));
  byId("map-tabs").replaceChildren(...tabs);
  showMap(figures.find((figure) => figure.dataset.label === state.map?.dataset.label) ?? figures[0]);
  const choices = dataset.entries.filter((entry) => entry.choice).map((entry) => [entry.choice, entry.test]);
  const options = [["all sites", ""], ...choices, ["not tested", "untested"]], chosen = byId("only").value;
  byId("only").replaceChildren(...options.map(([text, value]) => new Option(text, value, false, value === chosen)));
  byId("search").placeholder = has("id") ? "Search by name or id" : "Search by latitude,longitude";
  byId("limit").textContent = dataset.note;
  drawHead();
  filter();
  if (dataset.size) select(Math.max(dataset.columns.status.indexOf(0), 0));
  else byId("site").replaceChildren(element("p", "No site has data."));
}

for (const dataset of DATA.datasets) {
  const tab = button(dataset.name, () => showDataset(dataset));
  tab.dataset.name = dataset.name;
  byId("dataset-tabs").append(tab);
}
byId("dataset-tabs").hidden = DATA.datasets.length < 2;
for (const figure of byId("maps").querySelectorAll("figure")) {
  const picture = figure.querySelector("img");
  figure.view = JSON.parse(figure.dataset.view);
  picture.addEventListener("mousemove", (event) => {
    const row = siteAt(event);
    picture.style.cursor = row === null ? "" : "pointer";
    picture.title = row === null ? "" : siteName(row);
  });
  picture.addEventListener("click", (event) => {
    const row = siteAt(event);
    if (row === null) return;
    if (state.shown.includes(row)) showPage(Math.floor(state.shown.indexOf(row) / PAGE_SIZE));
    reveal(row);
  });
}
for (const kind of ["click", "keydown"]) {
  byId("table").tBodies[0].addEventListener(kind, (event) => {
    const line = event.target.closest("tr");
    if (line && (kind === "click" || event.key === "Enter")) reveal(+line.dataset.row);
  });
}
byId("search").addEventListener("input", filter);
byId("only").addEventListener("change", filter);
byId("previous").addEventListener("click", () => showPage(state.page - 1));
byId("next").addEventListener("click", () => showPage(state.page + 1));
showDataset(DATA.datasets[0]);
