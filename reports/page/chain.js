// The steps of a reason, each on its source line.

import { data, position } from "./data.js";
import { element, prose, quiet } from "./dom.js";

const KEYWORDS =
  "auto|bool|break|case|catch|char|class|const|continue|default|delete|do|double|else|enum|extern|float|fn|for|goto|" +
  "if|inline|int|let|long|match|mut|new|register|return|short|signed|sizeof|static|struct|switch|template|throw|try|" +
  "typedef|union|unsafe|unsigned|void|volatile|while";

// Enough for a few lines of C, C++ or Rust out of context.
const TOKENS = new RegExp(
  String.raw`(?<comment>//.*|/\*.*?(?:\*/|$)|^\s*\*(?:\*? |\*?/).*)|(?<literal>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|\b\d\w*)` +
    String.raw`|(?<keyword>\b(?:${KEYWORDS})\b|^\s*#\s*\w+)`,
  "g",
);

/**
 * @param {import("./data.js").Reason} reason
 * @param {boolean} offending whether the last step is what makes the allocation unsafe
 */
export function chain(reason, offending) {
  const items = reason.steps.map((index, at) => {
    const step = data.steps[index];
    const last = at === reason.steps.length - 1;
    const heading = element("p", { class: "step-note" }, prose(step.note.replace(/^[a-z]/, (c) => c.toUpperCase())));
    return element(
      "li",
      { class: offending && last ? "step offending" : "step", tabindex: "-1" },
      heading,
      stepSource(step, step.kind !== "declared"),
    );
  });
  return element("ol", { class: "chain" }, items);
}

/**
 * The source line, the calls that it was inlined through, and the IR.
 * @param {import("./data.js").Step} step
 * @param {boolean} showCaller whether to unfold the outermost call, where the reader's own variable appears
 * @returns {import("./dom.js").Child[]}
 */
export function stepSource(step, showCaller) {
  const places = step.places.map((index) => data.places[index]);
  // The optimiser gives line 0 to an instruction that it merged from several lines.
  const first = places.findIndex(({ line }) => line > 0);
  const [place, ...callers] = places.slice(Math.max(0, first));
  const ir = element("pre", { class: "ir" }, step.ir);
  if (!place) return [element("p", { class: "where" }, "in ", element("code", {}, step.function)), ir];

  const inlining = callers.map((caller, at) => {
    const open = showCaller && at === callers.length - 1;
    const summary = ["inlined into ", element("code", {}, caller.function), ` at ${position(caller)}`];
    return caller.excerpt
      ? element("details", { open }, element("summary", {}, summary), excerpt(caller, false))
      : element("p", { class: "where" }, summary);
  });
  const holder = element("code", {}, place.function || step.function);
  const reliable = place.excerpt !== null && place.status === "found";
  return [
    element("p", { class: "where" }, `${position(place)} in `, holder, sourceNote(place)),
    excerpt(place, true),
    step.within && element("p", { class: "where" }, "in ", element("code", {}, step.within), ", inlined here"),
    ...inlining,
    reliable ? element("details", { class: "ir-details" }, element("summary", {}, "IR"), ir) : ir,
  ];
}

/** @param {import("./data.js").Place} place */
function sourceNote({ status, line }) {
  if (status === "changed") return element("span", { class: "flag" }, "source changed since compilation");
  if (status === "missing") return element("span", { class: "flag" }, "source not found");
  return line === 0 && quiet(" (no single line)");
}

/**
 * @param {import("./data.js").Place} place
 * @param {boolean} withContext
 */
function excerpt({ excerpt, line }, withContext) {
  if (!excerpt) return null;
  const { above, below } = withContext ? excerpt : { above: [], below: [] };
  const { before, token, after } = excerpt.line;
  const marked = [
    ...highlighted(withContext ? before : before.trimStart()),
    token && element("mark", {}, token),
    ...highlighted(after),
  ];
  const lines = [...above.map(highlighted), marked, ...below.map(highlighted)];
  const rows = lines.map((content, at) => {
    const number = line - above.length + at;
    const text = element("span", { class: "text" }, content);
    return element("span", { class: number === line ? "line here" : "line", "data-number": `${number}` }, text);
  });
  return element("pre", { class: "source" }, rows);
}

/**
 * @param {string} text
 * @returns {import("./dom.js").Child[]}
 */
function highlighted(text) {
  const parts = [];
  let end = 0;
  for (const match of text.matchAll(TOKENS)) {
    const kind = Object.entries(match.groups ?? {}).find(([, found]) => found)?.[0] ?? "";
    parts.push(text.slice(end, match.index), element("span", { class: kind }, match[0]));
    end = match.index + match[0].length;
  }
  return [...parts, text.slice(end)];
}
