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
      stepSource(step),
    );
  });
  return element("ol", { class: "chain" }, items);
}

/**
 * The source line, the calls that it was inlined through, and the IR.
 * @param {import("./data.js").Step} step
 * @returns {import("./dom.js").Child[]}
 */
export function stepSource(step) {
  const places = step.places.map((index) => data.places[index]);
  // The optimiser gives line 0 to an instruction that it merged from several lines.
  const [place, ...callers] = places.slice(
    Math.max(
      0,
      places.findIndex(({ line }) => line > 0),
    ),
  );
  const ir = element("pre", { class: "ir" }, step.ir);
  if (!place) return [element("p", { class: "where" }, "in ", element("code", {}, step.function)), ir];

  const inlining = callers.map((caller) => {
    const summary = ["inlined into ", element("code", {}, caller.function), ` at ${position(caller)}`];
    return caller.excerpt
      ? element("details", {}, element("summary", {}, summary), excerpt(caller))
      : element("p", { class: "where" }, summary);
  });
  const reliable = place.excerpt !== null && place.status === "found";
  return [
    element(
      "p",
      { class: "where" },
      position(place),
      " in ",
      element("code", {}, place.function || step.function),
      sourceNote(place),
    ),
    excerpt(place),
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

/** @param {import("./data.js").Place} place */
function excerpt({ excerpt, line }) {
  if (!excerpt) return null;
  const { before, token, after } = excerpt.line;
  const marked = [...highlighted(before), token && element("mark", {}, token), ...highlighted(after)];
  const lines = [...excerpt.above.map(highlighted), marked, ...excerpt.below.map(highlighted)];
  const rows = lines.map((content, at) => {
    const number = line - excerpt.above.length + at;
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
