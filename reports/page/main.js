// Switches between views, and handles the keyboard, the theme and printing.

import { buildFilters, field, moveAllocation, showAllocations } from "./allocations.js";
import { showCauses } from "./causes.js";
import { moveStep } from "./detail.js";
import { byId } from "./dom.js";
import { buildOverview } from "./overview.js";
import { currentRoute } from "./route.js";

const keysDialog = /** @type {HTMLDialogElement} */ (byId("keys"));

/** @type {Record<string, () => void>} */
const ALLOCATION_KEYS = {
  j: () => moveAllocation(1),
  k: () => moveAllocation(-1),
  n: () => moveStep(1),
  p: () => moveStep(-1),
  Escape: () => document.getElementById("close")?.click(),
};

let shownView = "";

function showRoute() {
  const route = currentRoute();
  const view = document.getElementById(`view-${route.view}`) ? route.view : "overview";
  if (view !== shownView) {
    for (const section of document.querySelectorAll(".view"))
      section.toggleAttribute("hidden", section.id !== `view-${view}`);
    for (const link of document.querySelectorAll("nav a")) {
      link.setAttribute("aria-current", link.getAttribute("href") === `#${view}` ? "page" : "false");
    }
    if (shownView) byId(`view-${view}`).focus({ preventScroll: true });
    scrollTo(0, 0);
    shownView = view;
  }
  if (view === "allocations") showAllocations(route.parameters);
  if (view === "causes") showCauses(route.parameters);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || keysDialog.open) return;
  if (event.target instanceof Element && event.target.matches("input, select")) return;
  if (event.key === "/") {
    event.preventDefault();
    if (shownView !== "allocations" || !field("q").offsetParent) location.hash = "#allocations";
    showRoute();
    field("q").focus();
  } else if (event.key === "?") {
    keysDialog.showModal();
  } else if (shownView === "allocations") {
    ALLOCATION_KEYS[event.key]?.();
  }
}

function setUpTheme() {
  const control = byId("theme");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);
  const label = () => (control.textContent = isDark() ? "Light" : "Dark");
  control.addEventListener("click", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    label();
  });
  system.addEventListener("change", label);
  label();
}

// Paper has no "Show more". The overview stays a summary, and an open allocation is printed without the list.
function revealForPrint() {
  const lists = [
    '#view-allocations:not([hidden], [data-panel="allocation"]) .more',
    "#view-causes:not([hidden]) .more",
  ];
  for (const reason of document.querySelectorAll("details.reason")) reason.setAttribute("open", "");
  for (const more of document.querySelectorAll(lists.join())) more.dispatchEvent(new Event("reveal-all"));
}

buildOverview();
buildFilters();
setUpTheme();
byId("show-keys").addEventListener("click", () => keysDialog.showModal());
addEventListener("hashchange", showRoute);
addEventListener("amend", showRoute);
addEventListener("keydown", onKey);
addEventListener("beforeprint", revealForPrint);
showRoute();
