// Text reaches the page through these alone, as text nodes, so that no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const builtFrom = new WeakMap();

/** Fills a node anew only when `data` has changed, so that a click or a selection in it survives. */
export function fill(node, data, build) {
  const key = JSON.stringify(data);
  if (builtFrom.get(node) === key) return;
  builtFrom.set(node, key);
  node.replaceChildren(...build(data));
}

/** Entries are [term, value, isBad]. */
export const definitions = (entries) =>
  entries.flatMap(([term, value, isBad]) => [
    element("dt", {}, term),
    element("dd", { className: isBad ? "bad" : "" }, value),
  ]);
