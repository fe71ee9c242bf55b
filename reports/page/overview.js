// The overview's tables: the top root causes, and allocations by file and by function.

import { CLASSES, bytesOf, data, exampleReason, functionOf } from "./data.js";
import { byId, element, fill, grouped, quiet } from "./dom.js";
import { address } from "./route.js";
import { showTable, sorted } from "./table.js";

/** @typedef {{name: string, href: string, counts: number[], bytes: number, unsafeBytes: number}} Group */

const TOP_CAUSES = 6;
const GROUPS_SHOWN = 10;

export function buildOverview() {
  if (data.causes.length > 0) topCauses();
  const files = groups(
    ({ file }) => file ?? "",
    ({ file }) => ({ name: file ?? "(no debug info)", href: address("allocations", { file: file ?? "" }) }),
  );
  const functions = groups(
    (allocation) => allocation.function,
    (allocation) => {
      const { name, symbol } = functionOf(allocation);
      return { name, href: address("allocations", { function: symbol }) };
    },
  );
  groupTable(byId("by-file"), "File", files, { key: "unsafe", descending: true });
  groupTable(byId("by-function"), "Function", functions, { key: "unsafe", descending: true });
}

function topCauses() {
  /** @param {string} text */
  const number = (text) => element("td", { class: "number" }, text);
  const rows = data.causes.slice(0, TOP_CAUSES).map((cause) => {
    const link = element("a", { class: "code", href: address("causes", { open: cause.id }) }, cause.site);
    const why = element("div", { class: "quiet small" }, data.kinds[exampleReason(cause).kind].title);
    const site = element("td", {}, link, quiet(" in "), element("code", {}, cause.function), why);
    return element("tr", {}, site, number(grouped(cause.allocations.length)), number(grouped(cause.bytes)));
  });
  const headers = ["Root cause", "Allocations", "Bytes"].map((title, at) =>
    element("th", { class: at > 0 && "number" }, title),
  );
  fill(
    byId("top-causes"),
    element("table", {}, element("thead", {}, element("tr", {}, headers)), element("tbody", {}, rows)),
    element("a", { class: "button more-link", href: "#causes" }, "All root causes, with remedies"),
  );
}

/**
 * @param {(allocation: import("./data.js").Allocation) => string | number} key
 * @param {(allocation: import("./data.js").Allocation) => {name: string, href: string}} describe
 * @returns {Group[]}
 */
function groups(key, describe) {
  return [...Map.groupBy(data.allocations, key).values()]
    .map((members) => ({
      ...describe(members[0]),
      counts: CLASSES.map((name) => members.filter((member) => member.class === name).length),
      bytes: bytesOf(members),
      unsafeBytes: bytesOf(members.filter((member) => member.class === "unsafe")),
    }))
    .sort((a, b) => b.unsafeBytes - a.unsafeBytes);
}

/**
 * @param {HTMLElement} parent
 * @param {string} title
 * @param {Group[]} all
 * @param {import("./table.js").Order} order
 */
function groupTable(parent, title, all, order) {
  /** @type {(key: string, title: string, value: (group: Group) => number) => import("./table.js").Column<Group>} */
  const numeric = (key, title, value) => {
    return { key, title, numeric: true, value, cell: (group) => (value(group) ? grouped(value(group)) : quiet("0")) };
  };
  /** @type {import("./table.js").Column<Group>[]} */
  const columns = [
    {
      key: "group",
      title,
      value: ({ name }) => name,
      cell: ({ name, href }) => element("a", { class: "code", href }, name),
    },
    ...CLASSES.map((name, at) => numeric(name, name, ({ counts }) => counts[at])),
    numeric("bytes", "Bytes", ({ bytes }) => bytes),
    numeric("unsafe-bytes", "Unsafe bytes", ({ unsafeBytes }) => unsafeBytes),
  ];
  const rows = sorted(all, columns, order);
  showTable(parent, { rows, columns, order, page: GROUPS_SHOWN, sort: (next) => groupTable(parent, title, all, next) });
}
