// Shows where a figure came from. Everything is set as text, never as markup.
const { command, ways, figures } = JSON.parse(document.getElementById("explanations").textContent);
const dialog = document.getElementById("explanation");
const back = document.getElementById("back");
const ROUGH = "Published figures are rounded, and rows of few patients may be left out, so these agree only roughly.";
let trail = [];

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter((child) => child));
  return element;
}

function line(name, value, place) {
  return make("li", "", make("code", "", name), value && " = ", value, place && make("span", "place", place));
}

function operand({ name, value, place, figure }) {
  if (figure === undefined || figure === null) return line(name, value, place);
  const button = make("button", "", value);
  button.dataset.figure = figure;
  return line(name, button, place);
}

function part(heading, items) {
  return items.length ? [make("h3", "", heading), make("ul", "", ...items)] : [];
}

function show() {
  const figure = figures[trail.at(-1)];
  const way = ways[figure.way];
  const formulas = [...new Set([way.formula, figure.filled].filter((text) => text))];
  const operands = figure.operands.map(operand);
  if (way.confidential) operands.push(make("li", "", "Confidential rows, which the command below lists for those who hold them."));
  document.getElementById("explained").replaceChildren(
    make("p", "small", make("code", "", `${way.name} ${figure.keys}`)),
    make("h2", "", figure.value, " ", make("span", "unit", way.unit)),
    make("p", "", way.description, way.source && ` (${way.source})`, "."),
    ...formulas.map((text) => make("p", "formula", `${figure.rough && text === figure.filled ? "≈" : "="} ${text}`)),
    ...(figure.rough ? [make("p", "small", ROUGH)] : []),
    ...(figure.where ?? []).map((text) => make("p", "small", `where ${text}`)),
    ...(figure.note ? [make("p", "small", `Note: ${figure.note}.`)] : []),
    ...part("Worked out from", operands),
    ...part("Settings", way.settings.map(([key, value, usual]) => line(key, value, usual ? "default" : "study file"))),
    ...part("Source files", way.files.map((file) => make("li", "", file))),
    make("h3", "", "The whole tree"),
    make("pre", "", `${command} ${way.name} ${figure.keys}`.trim()),
  );
  back.hidden = trail.length < 2;
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-figure]");
  if (button) {
    trail = [...(dialog.open ? trail : []), Number(button.dataset.figure)];
    show();
  } else if (event.target === back) {
    trail.pop();
    show();
  } else if (event.target === dialog) {
    dialog.close();
  }
});

function markCut(box) {
  box.classList.toggle("cut", box.scrollLeft + box.clientWidth < box.scrollWidth - 2);
}
const watcher = new ResizeObserver((changes) => changes.forEach(({ target }) => markCut(target)));
for (const box of document.querySelectorAll(".scroll")) {
  watcher.observe(box);
  box.addEventListener("scroll", () => markCut(box));
}

// A printed page cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
