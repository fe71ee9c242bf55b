// Pictures of a verdict's evidence and of a function's frame.

import { data } from "./data.js";
import { counted, element, grouped, quiet, sizeText } from "./dom.js";
import { relative } from "./route.js";

/** @typedef {import("./data.js").Allocation} Allocation */

/**
 * The accessed bytes against the allocation's, on one scale.
 * @param {Allocation} allocation
 * @param {import("./data.js").Evidence} evidence
 */
export function evidenceFigure(allocation, { accessed, start, step, sentence }) {
  const caption = element("figcaption", {}, element("strong", {}, "Evidence: "), sentence);
  const { size, guardBytes } = allocation;
  if (!size || (accessed && accessed.start >= accessed.end)) return element("figure", { class: "evidence" }, caption);

  // The scale reaches a fifth of the size past each end. What lies beyond ends in an arrow.
  const margin = size / 5;
  /** @param {number} offset */
  const along = (offset) => Math.min(100, Math.max(0, (100 * (offset + margin)) / (size + 2 * margin)));
  /** @type {(style: string, from: number, to: number, label?: string) => HTMLElement} */
  const span = (style, from, to, label) => {
    const place = `left: min(${along(from)}%, 100% - 6px); width: ${along(to) - along(from)}%`;
    return element("span", { class: style, style: place }, label);
  };
  /** @type {(label: string, ...spans: import("./dom.js").Child[]) => HTMLElement[]} */
  const row = (label, ...spans) => [quiet(label), element("div", { class: "track" }, spans)];
  /** @type {(label: string, range: import("./data.js").ByteRange) => HTMLElement[]} */
  const access = (label, { start, end }) =>
    row(
      label,
      start < 0 && span(`fill unsafe${start < -margin ? " runs-down" : ""}`, start, Math.min(end, 0)),
      start < size && end > 0 && span("fill safe", Math.max(start, 0), Math.min(end, size)),
      end > size && span(`fill unsafe${end > size + margin ? " runs-up" : ""}`, Math.max(start, size), end),
    );
  const unbounded = {
    start: start && step && step > 0 ? start.start : -Infinity,
    end: start && step && step < 0 ? start.end : Infinity,
  };
  const guards = guardBytes ? [span("guard", -margin, 0, "guard"), span("guard", size, size + margin, "guard")] : [];
  const rows = [
    row("allocation", span("extent", 0, size, sizeText(size)), ...guards),
    start ? access("first access", start) : [],
    access("may access", accessed ?? unbounded),
  ];
  return element(
    "figure",
    { class: "evidence" },
    caption,
    element("div", { class: "tracks", "aria-hidden": "true" }, rows.flat()),
  );
}

/**
 * The frame from its lowest address down the page, as the instrumenter lays it out.
 * @param {import("./data.js").Frame} frame
 * @param {?Allocation} current
 */
export function frameFigure(frame, current) {
  /** @param {number} index */
  const member = (index) => {
    const allocation = data.allocations[index];
    const attributes = { class: `code sign ${allocation.class}`, "aria-current": allocation === current };
    const link = relative(element("a", attributes, allocation.name), { open: allocation.id, step: "" });
    return element("span", { class: "member" }, link, quiet(` ${allocation.class}, ${sizeText(allocation.size)}`));
  };
  /** @param {import("./data.js").Piece | undefined} piece */
  const isGuarded = (piece) => piece?.members.some((index) => data.allocations[index].class === "guarded");
  /** @type {(piece: import("./data.js").Piece, at: number) => HTMLElement} */
  const pieceRow = ({ kind, offset, size, tag, members }, at) => {
    const label = `+${grouped(offset)}`;
    if (kind !== "slot") return frameRow(label, kind, tag, element("span", {}, `${kind}, ${counted(size, "byte")}`));
    const used = Math.max(...members.map((index) => data.allocations[index].size ?? 0));
    const row = frameRow(label, `slot ${data.allocations[members[0]].class}`, tag, [
      ...members.map(member),
      members.length > 1 && quiet("share the slot: never live together"),
      [at - 1, at + 1].some((next) => isGuarded(frame.pieces[next])) && quiet("also its neighbour's guard"),
      used < size && element("span", { class: "slack" }, `padding, ${counted(size - used, "byte")}`),
    ]);
    row.style.setProperty("--height", `${1.25 + Math.min(10, Math.log2(size / 8)) * 0.4}rem`);
    return row;
  };
  const rows = [
    ...frame.dynamic.map((index) =>
      frameRow("", "slot unsafe", frame.dynamicTag, [member(index), quiet("made at run time")]),
    ),
    ...frame.pieces.map(pieceRow),
    frameRow("", "slot safe rest", frame.stackTag, [...frame.untagged.map(member), quiet("return address and spills")]),
  ];
  const block = `Offsets are within the frame's tagged block of ${counted(frame.size, "byte")}. The compiler places the rest. `;
  const free = frame.dynamic.length === 0 ? "Nothing here needs a tag of its own. " : "";
  const caption = `${frame.size ? block : free}Tags that start with 1 are out of every unsafe pointer's reach.`;
  const header = element(
    "div",
    { class: "frame-row quiet small" },
    ["offset", "", "tag"].map((text) => element("span", {}, text)),
  );
  return element("figure", { class: "frame" }, header, rows, element("figcaption", { class: "quiet small" }, caption));
}

/**
 * @param {string} offset
 * @param {string} style
 * @param {number} tag
 * @param {import("./dom.js").Child | import("./dom.js").Child[]} content
 */
function frameRow(offset, style, tag, content) {
  return element(
    "div",
    { class: "frame-row" },
    element("span", { class: "code quiet" }, offset),
    element("div", { class: `piece ${style}` }, content),
    element("span", { class: tag >= 0b1000 ? "tag protected" : "tag" }, tag.toString(2).padStart(4, "0")),
  );
}
