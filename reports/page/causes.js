// Root causes, ranked.

import { stepSource } from "./chain.js";
import { data, exampleReason, functionOf } from "./data.js";
import { byId, counted, element, fill, grouped, paged, prose, quiet } from "./dom.js";
import { address } from "./route.js";

const CAUSES_PER_PAGE = 25;
const VICTIMS_SHOWN = 6;

/** @param {URLSearchParams} parameters */
export function showCauses(parameters) {
  const byBytes = parameters.get("sort") === "bytes";
  byId("rank-bytes").setAttribute("aria-current", `${byBytes}`);
  byId("rank-count").setAttribute("aria-current", `${!byBytes}`);
  const ranked = byBytes ? [...data.causes].sort((a, b) => b.bytes - a.bytes) : data.causes;
  const list = element("ol", { class: "causes" });
  const { more, reveal } = paged(list, ranked, causeCard, CAUSES_PER_PAGE);
  fill(byId("cause-list"), ranked.length ? [list, more] : element("p", { class: "card" }, "No allocation is unsafe."));

  const wanted = ranked.findIndex(({ id }) => id === parameters.get("open"));
  if (wanted >= 0) {
    reveal(wanted + 1);
    const card = /** @type {HTMLElement} */ (list.children[wanted]);
    card.setAttribute("aria-current", "true");
    card.scrollIntoView({ block: "start" });
    card.focus({ preventScroll: true });
  }
}

/** @param {import("./data.js").Cause} cause */
function causeCard(cause) {
  const reason = exampleReason(cause);
  const kind = data.kinds[reason.kind];
  const step = cause.step !== null && data.steps[reason.steps[cause.step]];
  const victims = cause.allocations.slice(0, VICTIMS_SHOWN).map((index) => {
    const allocation = data.allocations[index];
    const href = address("allocations", { cause: cause.id, open: allocation.id });
    return element("a", { class: "chip code", href }, `${functionOf(allocation).name}:${allocation.name}`);
  });
  const all = address("allocations", { cause: cause.id });
  const tangled = cause.allocations.filter((index) => data.allocations[index].reasons.length > 1).length;
  const caveat =
    tangled > 0 && ` ${grouped(tangled)} of ${grouped(cause.allocations.length)} will need another reason mended too.`;
  const hidden = cause.allocations.length - victims.length;
  return element(
    "li",
    { class: "card offending", tabindex: "-1" },
    element(
      "div",
      { class: "detail-head" },
      element("h2", {}, kind.title),
      element(
        "span",
        {},
        element("a", { href: all }, counted(cause.allocations.length, "allocation")),
        quiet(` · ${counted(cause.bytes, "byte")}`),
      ),
    ),
    element("p", {}, prose(kind.meaning)),
    step && stepSource(step, false),
    element("p", { class: "remedy" }, element("strong", {}, "Remedy. "), prose(kind.remedy), caveat),
    element("p", { class: "chips" }, victims, hidden > 0 && element("a", { href: all }, `and ${grouped(hidden)} more`)),
  );
}
