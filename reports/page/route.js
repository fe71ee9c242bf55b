// All that the page shows follows from its address, such as `#allocations?class=unsafe&open=main:buf`.

/** @typedef {{view: string, parameters: URLSearchParams}} Route */
/** @typedef {Record<string, string>} Changes an empty value removes the parameter */

/** @returns {Route} */
export function currentRoute() {
  const [, view, query] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { view: view || "overview", parameters: new URLSearchParams(query) };
}

/**
 * @param {string} view
 * @param {Changes} parameters
 */
export function address(view, parameters) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  // A fragment may hold these as they are, which keeps a shared link readable.
  const readable = String(query).replace(/%(3A|2F|40|7E)/g, decodeURIComponent);
  return readable ? `#${view}?${readable}` : `#${view}`;
}

/**
 * The current address, with some parameters changed.
 * @param {Changes} changes
 */
export function addressWith(changes) {
  const { view, parameters } = currentRoute();
  return address(view, { ...Object.fromEntries(parameters), ...changes });
}

/**
 * Changes the address without adding to the history, as typing and stepping should.
 * @param {Changes} changes
 */
export function amend(changes) {
  history.replaceState(history.state, "", addressWith(changes));
  dispatchEvent(new Event("amend"));
}

/**
 * Makes a link keep the filters that are in force when it is used, rather than those when it was made.
 * @param {HTMLAnchorElement} link
 * @param {Changes} changes
 */
export function relative(link, changes) {
  const refresh = () => link.setAttribute("href", addressWith(changes));
  for (const type of ["pointerenter", "focus", "click"]) link.addEventListener(type, refresh);
  refresh();
  return link;
}
