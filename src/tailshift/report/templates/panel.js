// The selected site.

function resultOf({ text, test, only_significant }, row) {
  if (get(`${test}_q`, row) === null) return "not tested";
  const result = significant(test, row) || !only_significant ? filled(text, row) ?? "no size" : "none found";
  return explained(test, row) ? `${result}; ${EXPLAINED}` : result;
}

function resultRows(row) {
  const { entries } = state.dataset;
  const tests = entries.filter((entry) => entry.test).map((entry) => {
    const q = get(`${entry.test}_q`, row);
    return [entry.label, resultOf(entry, row), q === null ? "" : `q = ${probability(q)}`, significant(entry.test, row)];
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
  const words = ["tailshift plot .", quoted(siteKey(row))];
  if (DATA.datasets.length > 1) words.push("--dataset", quoted(state.dataset.name));
  if (has("member")) words.push("--member", quoted(get("member", row)));
  const line = element("p", "For a figure of this site, run in the results folder: ", "soft small");
  line.append(element("code", words.join(" ")));
  return line;
}

function siteParts(row) {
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
  const link = element("p", null, "actions");
  link.append(copyButton("Copy a link to this site", () => location.href.split("#")[0] + address({ at: "sites" })));
  parts.push(link, ...cautionsOf(row).map((text) => element("p", text, "notice caution")));
  if (get("status", row) !== 0) {
    parts.push(element("p", `Not tested: ${statusOf(row)}.`, "notice"));
  } else {
    const curves = curvesOf(row);
    const plots = [recordPlot(row, curves), levelPlot(curves), seasonPlot(row)].filter(Boolean);
    for (const [title, svg, note] of plots) {
      const heading = element("h4", `${title} `), actions = element("span", null, "actions");
      actions.append(button("Save", () => saveChart(svg, siteName(row), title, note)));
      heading.append(actions);
      parts.push(heading, svg, ...(note ? [element("p", note, "soft small")] : []));
    }
    if (state.dataset.curves.names.length && get("curve_slot", row) === null) {
      parts.push(element("p", "This site's curves are left out, to keep the report small.", "notice"));
    }
    parts.push(resultTable(row), plotCommand(row));
  }
  return parts;
}

function select(row, instead = "") {
  state.selected = row;
  byId("site").replaceChildren(...(row === null ? [element("p", instead)] : siteParts(row)));
  byId("site").scrollTop = 0;
  placeRing();
  drawCloseUp();
  const place = state.shown.indexOf(row);
  showPage(place < 0 ? state.page : Math.floor(place / PAGE_SIZE));
}

// At the reader's own click, which the browser's Back undoes.
function choose(row, instead) {
  const hadFocus = byId("table").tBodies[0].contains(document.activeElement);
  select(row, instead);
  remember({ isStep: true });
  if (hadFocus) byId("table").querySelector("tr.selected")?.focus({ preventScroll: true });
  const isBelow = getComputedStyle(byId("site")).position === "static";
  if (isBelow && row !== null) byId("site").querySelector("h3").scrollIntoView({ block: "nearest" });
}
