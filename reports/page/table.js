// A sortable table.

import { button, element, fill, paged } from "./dom.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} key
 * @property {string} title
 * @property {(row: Row) => import("./dom.js").Child | import("./dom.js").Child[]} cell
 * @property {(row: Row) => string | number} value what it sorts by
 * @property {boolean} [numeric] aligned right, and sorted from the largest at first
 */

/** @typedef {{key: string, descending: boolean}} Order */

const COLLATOR = new Intl.Collator("en", { numeric: true });

/**
 * Sorts stably, so rows that tie keep the order that they came in.
 * @template Row
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 * @param {Order} order
 */
export function sorted(rows, columns, order) {
  const column = columns.find(({ key }) => key === order.key) ?? columns[0];
  const sign = order.descending ? -1 : 1;
  return rows
    .map((row) => ({ row, value: column.value(row) }))
    .sort(({ value: a }, { value: b }) => {
      return sign * (typeof a === "number" && typeof b === "number" ? a - b : COLLATOR.compare(`${a}`, `${b}`));
    })
    .map(({ row }) => row);
}

/**
 * A click anywhere on a row follows its first link.
 * @template Row
 * @param {HTMLElement} parent
 * @param {{rows: Row[], columns: Column<Row>[], order: Order, page: number, sort: (order: Order) => void}} options
 */
export function showTable(parent, { rows, columns, order, page, sort }) {
  /** @param {Column<Row>} column */
  const style = (column) => `column-${column.key}${column.numeric ? " number" : ""}`;
  const headers = columns.map((column) => {
    const current = column.key === order.key;
    const next = { key: column.key, descending: current ? !order.descending : Boolean(column.numeric) };
    const control = button(column.title, () => {
      sort(next);
      /** @type {?HTMLElement} */ (parent.querySelector(`.column-${column.key} button`))?.focus();
    });
    const direction = current && (order.descending ? "descending" : "ascending");
    return element("th", { class: style(column), scope: "col", "aria-sort": direction }, control);
  });
  const body = element("tbody", { class: "clickable" });
  body.addEventListener("click", ({ target }) => {
    if (target instanceof Element && !target.closest("a") && getSelection()?.isCollapsed) {
      target.closest("tr")?.querySelector("a")?.click();
    }
  });
  /** @param {Row} row */
  const render = (row) =>
    element(
      "tr",
      {},
      columns.map((column) => element("td", { class: style(column) }, column.cell(row))),
    );
  const { more, reveal } = paged(body, rows, render, page);
  fill(parent, element("table", {}, element("thead", {}, element("tr", {}, headers)), body), more);
  return { body, reveal };
}
