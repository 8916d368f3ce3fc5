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

function help(...children) {
  return html("p", { class: "help" }, children);
}

function grouped(number, digits = 0) {
  return number.toLocaleString("en", { maximumFractionDigits: digits });
}

function nameOf(entry) {
  return html("bdi", {}, DATA.entries[entry].name);
}

function address(entry, setting = DATA.shown, opponent = null) {
  const keys = { entry: DATA.entries[entry].name };
  if (opponent !== null) keys.against = DATA.entries[opponent].name;
  if (setting !== (DATA.entries[entry].last ?? DATA.shown)) keys.setting = setting;
  return `#${new URLSearchParams(keys)}`;
}
