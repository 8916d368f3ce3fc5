// Helpers that build the report's elements and links.

// Set an element's attributes, append its children, and return it. Empty children are skipped.
// Text only ever enters the page as a text node, so no name can become markup.
function filled(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Return a paragraph of small explanatory text.
function help(...children) {
  return html("p", { class: "help" }, children);
}

// Format a number with thousands separators and at most `digits` decimals.
function grouped(number, digits = 0) {
  return number.toLocaleString("en", { maximumFractionDigits: digits });
}

// Return an entry's name as an element, isolated so that a right-to-left name reorders nothing.
function nameOf(entry) {
  return html("bdi", {}, DATA.entries[entry].name);
}

// Return the URL fragment that opens an entry's view, optionally at its match with `opponent`.
function address(entry, setting = DATA.shown, opponent = null) {
  const keys = { entry: DATA.entries[entry].name };
  if (opponent !== null) keys.against = DATA.entries[opponent].name;
  if (setting !== (DATA.entries[entry].last ?? DATA.shown)) keys.setting = setting;
  return `#${new URLSearchParams(keys)}`;
}
