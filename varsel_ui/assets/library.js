// Loads plotly.js, once for the page.

// Setting up maps, 3-D and forty other kinds of chart takes two thirds of the load. The bundle ends by registering
// them all, the plain ones first, so it is told to stop after the last that we draw. Any other bundle runs whole.
function withoutUnusedCharts(code) {
  const upToContours = `((loaders, found = []) => (
    loaders.some((load) => found[found.push(load()) - 1].name === "contour"), found
  ))`;
  const end = Math.max(code.lastIndexOf(".register(["), 0);
  const shorter = (_, calls) => `.register(${upToContours}([${calls.replaceAll("()", "")}]))`;
  return [code.slice(0, end), code.slice(end).replace(/^\.register\(\[((?:[\w$]+\(\),?){20,})\]\)/, shorter)];
}

function loadPlotly(address) {
  // The address names the version, so a cached copy is never out of date.
  window.varselPlotly ??= fetch(address, { cache: "force-cache" })
    .then((response) => (response.ok ? response.text() : Promise.reject(new Error(response.statusText))))
    .then(
      (code) =>
        new Promise((resolve, reject) => {
          const script = document.createElement("script");
          script.src = URL.createObjectURL(new Blob(withoutUnusedCharts(code), { type: "text/javascript;charset=utf-8" }));
          script.onload = () => resolve(window.Plotly);
          script.onerror = reject;
          document.head.append(script);
        }),
    )
    .catch((error) => {
      window.varselPlotly = undefined;
      throw error;
    });
  return window.varselPlotly;
}
