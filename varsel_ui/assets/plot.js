// The browser's half of varsel_ui/runtime/plot.py.

const PHONE = matchMedia("(max-width: 640px)");
// Without a mouse a chart's buttons always show, so they go in a strip below it, where they cover nothing. The strip is
// decided here, because a first chart can be drawn before the page's style sheet has arrived.
const NO_MOUSE = matchMedia("(hover: none), (max-width: 640px)");
const BUTTON_STRIP_PIXELS = 24;

// On a phone the controls open over the lower part of the screen, so the chart that they change moves to the upper.
window.varselFollowsSheet ??= !addEventListener("click", ({ target }) => {
  if (!PHONE.matches || !target.closest?.('[data-testid="stExpandSidebarButton"]')) return;
  const charts = [...document.querySelectorAll(".varsel-plot")];
  const shown = charts.find((chart) => chart.getBoundingClientRect().bottom > innerHeight / 4);
  const start = (shown === charts[0] && document.querySelector(".st-key-status")) || shown;
  setTimeout(() => start?.scrollIntoView(), 100);
}, true);

function overlay(target, changes) {
  for (const [key, value] of Object.entries(changes)) {
    const deeper = value?.constructor === Object && target[key] instanceof Object;
    deeper ? overlay(target[key], value) : (target[key] = value);
  }
}

function themedFigure(chart, data) {
  const app = getComputedStyle(chart.closest(".stApp") ?? document.body);
  const colours = new Map([
    [data.themed.ink, app.color],
    [data.themed.paper, app.backgroundColor],
  ]);
  const figure = JSON.parse(data.figure, (key, value) => (key.endsWith("color") && colours.get(value)) || value);
  if (figure.narrow && (PHONE.matches || chart.clientWidth < figure.narrow_below)) overlay(figure, figure.narrow);
  figure.layout.font = { ...figure.layout.font, family: app.fontFamily };
  return figure;
}

// Charts that change together are drawn in one go. A repaint between them would cost as much as a chart.
function together() {
  window.varselTogether ??= new Promise((go) => setTimeout(() => go((window.varselTogether = undefined)), 10));
  return window.varselTogether;
}

async function draw(chart) {
  const state = chart.varsel;
  // Frames that arrive during a drawing are not queued: only the newest is drawn next.
  if (state.busy) return;
  state.busy = true;
  try {
    const Plotly = await plotly().catch((error) => showFailure(chart, error));
    if (!Plotly) return;
    chart.querySelector(".varsel-failure")?.remove();
    await together();
    // A visit's first chart is painted at once, and after it what is in view.
    if (!state.figure && window.varselBegun) await new Promise((go) => setTimeout(go, 50));
    window.varselBegun = true;
    if (chart.getBoundingClientRect().top > innerHeight) await new Promise((go) => setTimeout(go, 400));
    while (chart.isConnected && chart.clientWidth > 0) {
      const { data } = state;
      const look = [getComputedStyle(chart).color, chart.clientWidth, chart.clientHeight].join();
      if (state.figure === data.figure && state.look === look) break;
      Object.assign(state, { figure: data.figure, look });
      const figure = themedFigure(chart, data);
      const buttonStrip = chart.classList.toggle("varsel-button-strip", NO_MOUSE.matches) ? BUTTON_STRIP_PIXELS : 0;
      Object.assign(figure.layout, { width: chart.clientWidth, height: chart.clientHeight - buttonStrip });
      await Plotly.react(chart, { ...figure, config: withSvgButton(Plotly, data.config) });
      if (state.pointer && !state.pointer.buttons) hoverAgain(state.pointer);
      if (!state.listening) listen(chart);
    }
  } finally {
    state.busy = false;
  }
}

function showFailure(chart, error) {
  if (chart.querySelector(".varsel-failure")) return;
  const add = (parent, tag, textContent) => parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
  const note = Object.assign(add(chart, "div", ""), { className: "varsel-failure", role: "alert" });
  add(note, "b", "The charts could not be loaded.");
  add(note, "button", "Try again").onclick = () => {
    window.varselPlotly = undefined;
    document.querySelectorAll(".varsel-failure").forEach((each) => each.remove());
    document.querySelectorAll(".varsel-plot").forEach((each) => each.varsel.redraw());
  };
  add(note, "small", `If it fails again, tell whoever runs this server: ${error.message}.`);
}

function hoverAgain({ clientX, clientY }) {
  const event = new MouseEvent("mousemove", { clientX, clientY, bubbles: true });
  document.elementFromPoint(clientX, clientY)?.dispatchEvent(event);
}

function listen(chart) {
  const state = chart.varsel;
  state.listening = true;
  chart.addEventListener("pointermove", (event) => (state.pointer = event));
  chart.addEventListener("pointerleave", () => (state.pointer = null));
  chart.on("plotly_click", ({ points: [point] }) => {
    if (!state.data.clickable) return;
    const { x, y, customdata, curveNumber, pointNumber } = point;
    state.send("click", { x, y, customdata: customdata ?? null, curve: curveNumber, point: pointNumber });
  });
}

function mount(parent) {
  const chart = parent.appendChild(document.createElement("div"));
  chart.className = "varsel-plot";
  chart.setAttribute("role", "figure");
  const redraw = () => requestAnimationFrame(() => draw(chart));
  const [resized, rethemed] = [new ResizeObserver(redraw), new MutationObserver(redraw)];
  resized.observe(chart);
  rethemed.observe(chart.closest(".stApp") ?? document.body, { attributes: true });
  chart.varsel = { redraw, observers: [resized, rethemed] };
  return chart;
}

export default function ({ parentElement, data, setTriggerValue }) {
  const chart = parentElement.querySelector(".varsel-plot") ?? mount(parentElement);
  // Frames that arrive while this script is loading are handed over in any order.
  if (data.stamp >= (chart.varsel.data?.stamp ?? 0)) {
    Object.assign(chart.varsel, { data, send: setTriggerValue });
    chart.style.height = `${data.height}px`;
    chart.setAttribute("aria-label", data.alt);
    draw(chart);
  }
  return () =>
    setTimeout(() => {
      if (chart.isConnected) return;
      chart.varsel.observers.forEach((observer) => observer.disconnect());
      window.Plotly?.purge(chart);
    });
}
