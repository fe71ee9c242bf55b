// The panel that explains one allocation, or shows one function's frame.

import { chain } from "./chain.js";
import { data, functionOf, position } from "./data.js";
import { button, counted, element, prose, quiet, sentence, sizeText, verdict } from "./dom.js";
import { evidenceFigure, frameFigure } from "./figures.js";
import { address, amend, currentRoute, relative } from "./route.js";

/**
 * @param {import("./data.js").Allocation} allocation
 * @returns {import("./dom.js").Child[]}
 */
export function allocationDetail(allocation) {
  const owner = functionOf(allocation);
  const ownerLink = element(
    "a",
    { class: "code", href: address("allocations", { function: owner.symbol }) },
    owner.signature,
  );
  const facts = [
    position(allocation),
    sizeText(allocation.size),
    `aligned to ${allocation.align}`,
    allocation.class !== "unsafe" && (allocation.pointerSafe ? "pointer-safe" : "pointer-unsafe"),
  ];
  const origin = allocation.inlinedFrom ? [quiet(", inlined from "), element("code", {}, allocation.inlinedFrom)] : [];
  const close = relative(element("a", { class: "button", id: "close" }, "Close"), { open: "", step: "" });
  return [
    element(
      "div",
      { class: "detail-head" },
      element("h2", {}, verdict(allocation.class), " ", element("code", {}, allocation.name)),
      element("div", { class: "tools" }, copyLink(), close),
    ),
    element("p", { class: "owner" }, quiet("in "), ownerLink, origin),
    element("p", { class: "quiet" }, facts.filter(Boolean).join(" · ")),
    restsOn(allocation),
    ...allocation.reasons.map((reason, at) => reasonSection(allocation, reason, at === 0)),
    element("h3", {}, "Frame of ", element("code", {}, owner.name)),
    frameFigure(owner.frame, allocation),
  ];
}

/**
 * @param {import("./data.js").Func} owner
 * @returns {import("./dom.js").Child[]}
 */
export function functionDetail(owner) {
  return [
    element("h2", {}, "Frame of ", element("code", {}, owner.signature)),
    element("p", { class: "quiet" }, position(owner)),
    frameFigure(owner.frame, null),
  ];
}

/**
 * Moves along the first chain of the open allocation.
 * @param {number} by
 */
export function moveStep(by) {
  const steps = document.querySelector("#detail .chain")?.children.length ?? 0;
  const current = Number(currentRoute().parameters.get("step")) || 0;
  if (steps > 0) amend({ step: `${Math.min(steps, Math.max(1, current + by))}` });
}

/** @param {import("./data.js").Allocation} allocation */
function restsOn({ restsOn, onTrust }) {
  const text = prose(`This verdict rests on ${new Intl.ListFormat("en").format(restsOn)}.`);
  return restsOn.length > 0 && element("p", { class: onTrust ? "notice" : "quiet" }, text);
}

/**
 * @param {import("./data.js").Allocation} allocation
 * @param {import("./data.js").Reason} reason
 * @param {boolean} decisive whether it decides the class
 */
function reasonSection(allocation, reason, decisive) {
  const kind = data.kinds[reason.kind];
  const steps = element(
    "div",
    { class: "tools" },
    button("↑ Previous", () => moveStep(-1), { id: "previous-step", "aria-label": "Previous step" }),
    button("↓ Next step", () => moveStep(1), { id: "next-step", "aria-label": "Next step" }),
  );
  const remedy = [element("strong", {}, "Remedy. "), ...prose(kind.remedy), decisive && sameCause(allocation)];
  const body = [
    element("p", {}, sentence(reason.message)),
    reason.evidence && evidenceFigure(allocation, reason.evidence),
    chain(reason, kind.remedy !== ""),
    kind.remedy && element("p", { class: "remedy" }, remedy),
  ];
  if (!decisive) {
    return element("details", { class: "reason" }, element("summary", {}, `Also: ${kind.title.toLowerCase()}`), body);
  }
  const head = element(
    "div",
    { class: "detail-head" },
    element("h3", {}, kind.title),
    reason.steps.length > 1 && steps,
  );
  return element("section", { class: "reason" }, head, body);
}

/** @param {import("./data.js").Allocation} allocation */
function sameCause(allocation) {
  const cause = allocation.cause === null ? null : data.causes[allocation.cause];
  if (!cause || cause.allocations.length < 2) return null;
  const href = address("allocations", { cause: cause.id, open: allocation.id });
  const others = element("a", { href }, counted(cause.allocations.length - 1, "other allocation"));
  return element("span", {}, " The same use is the cause for ", others, ".");
}

function copyLink() {
  const control = button("Copy link", async () => {
    try {
      await navigator.clipboard.writeText(location.href);
      control.textContent = "Copied";
    } catch {
      // Browsers keep the clipboard from pages that are served without TLS.
      prompt("Copy this link", location.href);
    }
  });
  return control;
}
