// The report's data, as `src/html/data.rs` and `src/html/frame.rs` write it. Numbers that name things are positions.

/**
 * @typedef {"safe" | "guarded" | "unsafe"} Class
 * @typedef {{start: number, end: number}} ByteRange
 * @typedef {{accessed: ?ByteRange, start: ?ByteRange, step: ?number, sentence: string}} Evidence
 * @typedef {{kind: string, message: string, steps: number[], evidence: ?Evidence}} Reason
 * @typedef {{kind: string, note: string, ir: string, function: string, places: number[], within: ?string}} Step
 * @typedef {{above: string[], line: {before: string, token: string, after: string}, below: string[]}} Excerpt
 * @typedef {{title: string, meaning: string, remedy: string}} Kind
 * @typedef {{id: string, site: string, step: ?number, function: string, allocations: number[], bytes: number}} Cause
 * @typedef {{kind: "slot" | "guard" | "padding", offset: number, size: number, tag: number, members: number[]}} Piece
 * @typedef {{size: number, pieces: Piece[], untagged: number[], dynamic: number[], stackTag: number, dynamicTag: number}} Frame
 * @typedef {{symbol: string, name: string, signature: string, file: ?string, line: ?number, frame: Frame}} Func
 */

/**
 * @typedef {object} Place
 * @property {string} file
 * @property {number} line
 * @property {number} column
 * @property {string} function
 * @property {"found" | "changed" | "missing"} status
 * @property {?Excerpt} excerpt
 */

/**
 * @typedef {object} Allocation
 * @property {string} id
 * @property {string} name
 * @property {number} function
 * @property {?string} inlinedFrom
 * @property {?string} file
 * @property {?number} line
 * @property {?number} size
 * @property {number} align
 * @property {number} guardBytes
 * @property {Class} class
 * @property {boolean} pointerSafe
 * @property {Reason[]} reasons
 * @property {string[]} restsOn
 * @property {boolean} onTrust
 * @property {?number} cause
 */

/**
 * @typedef {object} Data
 * @property {Allocation[]} allocations
 * @property {Func[]} functions
 * @property {Cause[]} causes
 * @property {Step[]} steps
 * @property {Place[]} places
 * @property {Record<string, Kind>} kinds
 */

/** @type {Data} */
export const data = JSON.parse(document.getElementById("data")?.textContent ?? "");

/** @type {Class[]} */
export const CLASSES = ["safe", "guarded", "unsafe"];

/** @param {Allocation} allocation */
export function functionOf(allocation) {
  return data.functions[allocation.function];
}

/** @param {Allocation} allocation */
export function reasonTitle(allocation) {
  return data.kinds[allocation.reasons[0]?.kind]?.title ?? "";
}

/** @param {Cause} cause */
export function exampleReason(cause) {
  return data.allocations[cause.allocations[0]].reasons[0];
}

/** @param {{file: ?string, line: ?number}} thing */
export function position({ file, line }) {
  return line ? `${file}:${line}` : (file ?? "");
}

/** @param {Allocation[]} allocations */
export function bytesOf(allocations) {
  return allocations.reduce((sum, allocation) => sum + (allocation.size ?? 0), 0);
}
