// Builds elements. Strings only ever become text nodes, so no name or source line can become markup.

/** @typedef {Node | string | null | undefined | false} Child */

const NUMBER_FORMAT = new Intl.NumberFormat("en");

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean>} attributes those that are false are left out
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) made.setAttribute(name, String(value));
  }
  fill(made, ...children);
  return made;
}

/**
 * @param {Element} parent
 * @param {...(Child | Child[])} children
 */
export function fill(parent, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat()) {
    if (child) fragment.append(child);
  }
  parent.replaceChildren(fragment);
}

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {Child | Child[]} label
 * @param {() => void} action
 * @param {Record<string, string | boolean>} [attributes]
 */
export function button(label, action, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, label);
  made.addEventListener("click", action);
  return made;
}

/**
 * Sets what stands in backquotes as code.
 * @param {string} text
 * @returns {Child[]}
 */
export function prose(text) {
  return text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part));
}

/** @param {string} text */
export function sentence(text) {
  return prose(`${text.charAt(0).toUpperCase()}${text.slice(1)}.`);
}

/** @param {...(Child | Child[])} children */
export function quiet(...children) {
  return element("span", { class: "quiet" }, ...children);
}

/** @param {import("./data.js").Class} name */
export function verdict(name) {
  return element("span", { class: `verdict ${name}` }, name);
}

/** @param {number} number */
export function grouped(number) {
  return NUMBER_FORMAT.format(number);
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function counted(number, noun) {
  return `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {?number} size */
export function sizeText(size) {
  return size === null ? "dynamic size" : counted(size, "byte");
}

/**
 * Shows a long list a page at a time. A `reveal-all` event on the button shows the rest.
 * @template Item
 * @param {Element} parent receives the rendered items
 * @param {Item[]} items
 * @param {(item: Item) => Node} render
 * @param {number} page
 */
export function paged(parent, items, render, page) {
  let shown = 0;
  const more = button("", () => reveal(shown + 1000), { class: "more" });
  /** @param {number} count */
  function reveal(count) {
    const added = items.slice(shown, count).map(render);
    for (const node of added) parent.append(node);
    shown += added.length;
    const hadFocus = document.activeElement === more;
    more.hidden = shown >= items.length;
    more.textContent = `Show more (${grouped(items.length - shown)} left)`;
    if (hadFocus && added[0] instanceof Element) added[0].querySelector("a")?.focus();
  }
  more.addEventListener("reveal-all", () => reveal(items.length));
  reveal(page);
  return { more, reveal };
}
