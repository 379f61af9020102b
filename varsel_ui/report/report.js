// Draws each chart of the report from the JSON that follows it, in the reader's light or dark colours.
function drawCharts({ config, ink, paper }) {
  const PRINTED_WIDTH = 880;
  const overlay = (target, changes) => {
    for (const [key, value] of Object.entries(changes)) {
      const deeper = value?.constructor === Object && target[key] instanceof Object;
      deeper ? overlay(target[key], value) : (target[key] = value);
    }
  };
  const draw = (printing) => {
    const page = getComputedStyle(document.body);
    const colours = new Map(printing ? [] : [[ink, page.color], [paper, page.backgroundColor]]);
    const recolour = (key, value) => (key.endsWith("color") && colours.get(value)) || value;
    for (const chart of document.querySelectorAll(".chart")) {
      const figure = JSON.parse(chart.nextElementSibling.textContent, recolour);
      // The page is laid out for paper only after this has run, so the printed width cannot be measured.
      const width = printing ? PRINTED_WIDTH : chart.clientWidth;
      if (figure.narrow && width < 600) overlay(figure, figure.narrow);
      Object.assign(figure.layout, { width, height: parseFloat(chart.style.height) });
      Plotly.react(chart, { ...figure, config: withSvgButton(Plotly, config) });
    }
  };
  const onScreen = () => matchMedia("print").matches || draw(false);
  matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", onScreen);
  addEventListener("resize", onScreen);
  addEventListener("beforeprint", () => draw(true));
  addEventListener("afterprint", () => draw(false));
  draw(false);
}
