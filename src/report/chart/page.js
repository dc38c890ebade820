// Zooms the drawing by making it wider, and on hover shows a step's details and what it waits for.
"use strict";

const MAX_ZOOM = 1024;
const CHARACTER_WIDTH = 6.7;
const TICK_SPACING = 80;
const SIDE_MARGINS = 42;

const [view, sheet, names, axis, plot, grid, details] =
  ["view", "sheet", "names", "axis", "plot", "grid", "details"].map(id => document.getElementById(id));
const horizon = Number(plot.dataset.horizon);
const labels = plot.querySelectorAll("[data-label]");
const steps = new Map([...plot.querySelectorAll(".step")].map(step => [step.dataset.step, step]));
let [zoom, awaited] = [1, []];

const box = element => element.getBoundingClientRect();

function shape(name, attributes, text = "") {
  const element = document.createElementNS(plot.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

// Only the ticks in sight are made, since a deep zoom has thousands.
function drawTicks() {
  const perPixel = horizon / box(plot).width;
  const least = TICK_SPACING * perPixel;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10, 20].find(factor => factor * power >= least);
  const last = Math.min(horizon, (view.scrollLeft + view.clientWidth) * perPixel);
  axis.replaceChildren();
  grid.replaceChildren();
  for (let tick = Math.floor(view.scrollLeft * perPixel / step); tick <= last / step + 1e-9; tick++) {
    const x = `${100 * tick * step / horizon}%`;
    axis.append(shape("text", { class: "tick", x, y: 17 }, Number((tick * step).toPrecision(10))));
    grid.append(shape("line", { class: "grid", x1: x, x2: x, y2: "100%" }));
  }
}

function fitLabels(width) {
  for (const label of labels) {
    const pixels = label.dataset.room / 100 * width - 2 * label.getAttribute("dx");
    const columns = Math.floor(pixels / CHARACTER_WIDTH);
    const text = [...label.dataset.label];
    const cut = columns < 4 ? [] : [...text.slice(0, columns - 1), "…"];
    const shown = (text.length <= columns ? text : cut).join("");
    if (label.textContent !== shown) label.textContent = shown;
  }
}

// The time under `pivot`, an x coordinate of the window, stays where it is.
function zoomTo(level, pivot = (box(names).right + view.clientWidth) / 2) {
  const share = (pivot - box(plot).left) / box(plot).width;
  zoom = Math.min(Math.max(level, 1), MAX_ZOOM);
  const width = zoom * Math.max(view.clientWidth - box(names).width - SIDE_MARGINS, 200);
  sheet.style.setProperty("--width", `${width}px`);
  fitLabels(width);
  view.scrollLeft = zoom === 1 ? 0 : view.scrollLeft + box(plot).left + share * width - pivot;
  drawTicks();
}

function markAwaited(owner) {
  for (const step of awaited) step.classList.remove("awaited");
  awaited = (owner?.dataset.waits?.split(" ") ?? []).flatMap(index => steps.get(index) ?? []);
  for (const step of awaited) step.classList.add("awaited");
}

function showDetails(event) {
  const owner = event.target.closest("[data-details]");
  markAwaited(owner);
  details.hidden = !owner;
  if (!owner) return;
  details.textContent = owner.dataset.details;
  const { width, height } = box(details);
  const below = event.clientY + 18;
  details.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - width - 4))}px`;
  details.style.top = `${below + height < innerHeight ? below : event.clientY - height - 8}px`;
}

// The browser's own tooltips are slow, and would cover these.
for (const title of sheet.querySelectorAll("title")) {
  title.parentNode.dataset.details = title.textContent;
  title.remove();
}

const changes = { in: () => zoomTo(zoom * 2), out: () => zoomTo(zoom / 2), fit: () => zoomTo(1) };
for (const [id, change] of Object.entries(changes)) document.getElementById(id).onclick = change;
view.addEventListener("wheel", event => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomTo(zoom * 2 ** (-event.deltaY / 200), event.clientX);
}, { passive: false });
view.addEventListener("scroll", drawTicks);
view.addEventListener("pointerleave", () => { details.hidden = true; markAwaited(null); });
view.addEventListener("pointermove", showDetails);
addEventListener("resize", () => zoomTo(zoom));
zoomTo(1);
