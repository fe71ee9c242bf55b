// The table of allocations, its filters, and the panel beside it.

import { CLASSES, bytesOf, data, functionOf, position, reasonTitle } from "./data.js";
import { allocationDetail, functionDetail } from "./detail.js";
import { byId, counted, element, fill, grouped, quiet, verdict } from "./dom.js";
import { amend, currentRoute, relative } from "./route.js";
import { showTable, sorted } from "./table.js";

/** @typedef {import("./data.js").Allocation} Allocation */

const ROWS_PER_PAGE = 200;
const ROWS_PAST_OPEN = 30;
const FORM_FIELDS = ["q", "class", "reason"];
const LINK_FILTERS = ["file", "function", "cause"];

/** @type {import("./table.js").Column<Allocation>[]} */
const COLUMNS = [
  { key: "class", title: "Class", value: (a) => -CLASSES.indexOf(a.class), cell: (a) => verdict(a.class) },
  {
    key: "variable",
    title: "Variable",
    value: (a) => a.name,
    cell: (a) => [
      a.onTrust && element("span", { class: "flag" }, "on trust"),
      relative(element("a", { class: "code", title: a.name }, a.name), { open: a.id, step: "" }),
    ],
  },
  {
    key: "function",
    title: "Function",
    value: (a) => functionOf(a).name,
    cell: (a) => element("code", { title: functionOf(a).signature }, functionOf(a).name),
  },
  { key: "position", title: "Declared at", value: position, cell: (a) => quiet(position(a)) },
  {
    key: "size",
    title: "Bytes",
    numeric: true,
    value: (a) => a.size ?? Number.MAX_VALUE,
    cell: (a) => (a.size === null ? quiet("dynamic") : grouped(a.size)),
  },
  { key: "reason", title: "Reason", value: reasonTitle, cell: reasonTitle },
];

const largestFirst = [...data.allocations].sort((a, b) => (b.size ?? 0) - (a.size ?? 0));
/** @type {Map<Allocation, string>} */
const searchTexts = new Map();

/** @type {?{key: string, rows: Allocation[], body: HTMLElement, reveal: (count: number) => void}} */
let listed = null;
/** @type {Allocation | import("./data.js").Func | undefined} */
let detailed;

export function buildFilters() {
  const present = Object.entries(data.kinds).map(([id, { title }]) => new Option(title, id));
  field("reason").append(...present.sort((a, b) => a.text.localeCompare(b.text)));
  for (const name of FORM_FIELDS) {
    // A list may be changed without an input event, as some assistive tools do.
    const event = name === "q" ? "input" : "change";
    field(name).addEventListener(event, () => amend({ [name]: field(name).value, open: "", step: "" }));
  }
  byId("filters").addEventListener("submit", (event) => {
    event.preventDefault();
    moveAllocation(1);
  });
}

/** @param {string} name */
export function field(name) {
  return /** @type {HTMLInputElement | HTMLSelectElement} */ (byId("filters").querySelector(`[name=${name}]`));
}

/** @param {URLSearchParams} parameters */
export function showAllocations(parameters) {
  for (const name of FORM_FIELDS) {
    const value = parameters.get(name) ?? "";
    if (field(name).value !== value) field(name).value = value;
  }
  const key = JSON.stringify([...FORM_FIELDS, ...LINK_FILTERS, "sort", "order"].map((name) => parameters.get(name)));
  const fresh = listed?.key !== key;
  if (!listed || fresh) listed = { key, ...showList(parameters) };

  const open = data.allocations.find(({ id }) => id === parameters.get("open"));
  const owner = data.functions.find(({ symbol }) => symbol === parameters.get("function"));
  const previous = listed.body.querySelector("[aria-current]");
  previous?.removeAttribute("aria-current");
  const at = open ? listed.rows.indexOf(open) : -1;
  listed.reveal(at + ROWS_PAST_OPEN);
  listed.body.children[at]?.setAttribute("aria-current", "true");

  showChips(parameters, open);
  showPanel(open, owner, Number(parameters.get("step")));
  if (open) listed.body.children[at]?.scrollIntoView({ block: fresh ? "center" : "nearest" });
  else previous?.querySelector("a")?.focus();
}

/**
 * Opens the next or the previous row.
 * @param {number} by
 */
export function moveAllocation(by) {
  const rows = listed?.rows ?? [];
  const open = currentRoute().parameters.get("open");
  const next = rows[rows.findIndex(({ id }) => id === open) + by];
  if (next) amend({ open: next.id, step: "" });
}

/** @param {URLSearchParams} parameters */
function showList(parameters) {
  const order = { key: parameters.get("sort") ?? "class", descending: parameters.get("order") === "descending" };
  const rows = sorted(largestFirst.filter(matcher(parameters)), COLUMNS, order);
  /** @param {import("./table.js").Order} next */
  const sort = (next) => amend({ sort: next.key, order: next.descending ? "descending" : "" });
  const table = showTable(byId("allocation-table"), { rows, columns: COLUMNS, order, page: ROWS_PER_PAGE, sort });
  byId("allocation-table").scrollTop = 0;
  if (rows.length === 0) {
    const reset = element("a", { href: "#allocations" }, "Clear the filters");
    fill(byId("allocation-table"), element("p", { class: "empty" }, "No allocation matches. ", reset));
  }
  const of = rows.length < data.allocations.length ? `${grouped(rows.length)} of ` : "";
  fill(byId("matches"), `${of}${counted(data.allocations.length, "allocation")} · ${counted(bytesOf(rows), "byte")}`);
  return { rows, ...table };
}

/**
 * @param {URLSearchParams} parameters
 * @returns {(allocation: Allocation) => boolean}
 */
function matcher(parameters) {
  const terms = [...(parameters.get("q") ?? "").toLowerCase().matchAll(/(-(?=\S))?(?:"([^"]*)"?|(\S+))/g)];
  /** @type {Record<string, (allocation: Allocation, wanted: string) => boolean>} */
  const tests = {
    class: inClass,
    reason: (a, wanted) =>
      a.reasons[0]?.kind === wanted || (a.class !== "unsafe" && a.reasons.some(({ kind }) => kind === wanted)),
    file: (a, wanted) => a.file === wanted,
    function: (a, wanted) => functionOf(a).symbol === wanted,
    cause: (a, wanted) => a.cause !== null && data.causes[a.cause].id === wanted,
    q: (a) => terms.every(([, not, phrase, word]) => searchText(a).includes(phrase ?? word) !== Boolean(not)),
  };
  const active = Object.entries(tests).filter(([name]) => parameters.get(name));
  return (allocation) => active.every(([name, test]) => test(allocation, parameters.get(name) ?? ""));
}

/**
 * @param {Allocation} allocation
 * @param {string} wanted
 */
function inClass(allocation, wanted) {
  if (wanted === "protected") return allocation.class !== "unsafe";
  if (wanted === "pointer-unsafe") return allocation.class !== "unsafe" && !allocation.pointerSafe;
  return wanted === "on-trust" ? allocation.onTrust : allocation.class === wanted;
}

/** @param {Allocation} allocation */
function searchText(allocation) {
  let text = searchTexts.get(allocation);
  if (text === undefined) {
    const { name, signature, symbol } = functionOf(allocation);
    const reasons = allocation.reasons.flatMap(({ kind, message }) => [kind, data.kinds[kind].title, message]);
    const names = [`${name}:${allocation.name}`, signature, symbol, allocation.inlinedFrom, position(allocation)];
    text = [...names, allocation.class, ...reasons, ...allocation.restsOn].join("\n").toLowerCase();
    searchTexts.set(allocation, text);
  }
  return text;
}

/**
 * Shows the filters that came with a link, so that each can be removed.
 * @param {URLSearchParams} parameters
 * @param {Allocation | undefined} open
 */
function showChips(parameters, open) {
  const chips = LINK_FILTERS.filter((name) => parameters.get(name)).map((name) => {
    const value = parameters.get(name) ?? "";
    const owner = name === "function" ? data.functions.find(({ symbol }) => symbol === value)?.name : undefined;
    const site = name === "cause" ? data.causes.find(({ id }) => id === value)?.site : undefined;
    const label = [`${name} `, element("code", {}, owner ?? site ?? value), " ×"];
    return relative(element("a", { class: "chip", title: "Remove this filter" }, label), { [name]: "" });
  });
  const stale = parameters.get("open") && !open;
  fill(
    byId("chips"),
    chips,
    stale && element("span", { class: "flag" }, `This report has no ${parameters.get("open")}`),
  );
}

/**
 * @param {Allocation | undefined} open
 * @param {import("./data.js").Func | undefined} owner
 * @param {number} step counted from 1
 */
function showPanel(open, owner, step) {
  const panel = byId("detail");
  const subject = open ?? owner;
  panel.hidden = !subject;
  byId("view-allocations").dataset.panel = open ? "allocation" : owner ? "function" : "";
  if (subject !== detailed) {
    fill(panel, open ? allocationDetail(open) : owner && functionDetail(owner));
    panel.scrollTop = 0;
    if (open) panel.focus({ preventScroll: true });
    // On a narrow screen the panel takes the list's place, and the page scrolls in place of the panel.
    if (open && !byId("list").offsetParent) scrollTo(0, 0);
    detailed = subject;
  }
  panel.querySelector(".step[aria-current]")?.removeAttribute("aria-current");
  const current = panel.querySelector(".chain")?.children[step - 1];
  current?.setAttribute("aria-current", "step");
  current?.scrollIntoView({ block: "nearest" });
}
