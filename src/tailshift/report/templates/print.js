// Paper has no tabs, pages or folds, so it gets every dataset's table and all that is folded away.
const PRINTED_ROWS = 200;

function printedTable(dataset) {
  const columns = tableColumns(), table = element("table", null, "sites");
  table.createTHead().insertRow().append(...columns.map((column) => element("th", column.label, column.format ? "number" : "text")));
  table.createTBody().append(...rowsOf(dataset).slice(0, PRINTED_ROWS).map((row) => tableRow(row, columns)));
  const cut = `These are the first ${PRINTED_ROWS} of ${dataset.size.toLocaleString("en")} rows. ${dataset.name}/summary.csv has them all.`;
  const notes = [dataset.size > PRINTED_ROWS && cut, dataset.note].filter(Boolean).map((text) => element("p", text, "notice"));
  const heading = DATA.datasets.length > 1 ? [element("h3", dataset.title)] : [];
  return [...heading, ...notes, table, element("p", legend(columns), "soft small")];
}

addEventListener("beforeprint", () => {
  const { dataset: current, selected } = state;
  state.unfolded ??= [...document.querySelectorAll("details:not([open])")];
  for (const details of state.unfolded) details.open = true;
  state.selected = null;
  byId("printed").replaceChildren(...DATA.datasets.flatMap((dataset) => printedTable((state.dataset = dataset))));
  Object.assign(state, { dataset: current, selected });
});

addEventListener("afterprint", () => {
  for (const details of state.unfolded ?? []) details.open = false;
  state.unfolded = null;
  byId("printed").replaceChildren();
});
