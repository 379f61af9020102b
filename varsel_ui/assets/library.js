// Loads plotly.js, once for the page.

function loadPlotly(address) {
  // The address names the version, so a cached copy is never out of date, unless it is of a failure.
  window.varselPlotly ??= fetch(address, { cache: window.varselFailed ? "reload" : "force-cache" })
    .then((response) => {
      if (!response.ok) throw new Error(`the server answered ${response.status}`);
      if (response.headers.get("content-type")?.includes("html")) throw new Error("a web page came in its place");
      return response.text();
    })
    .then(
      (code) =>
        new Promise((resolve, reject) => {
          const script = document.createElement("script");
          script.src = URL.createObjectURL(new Blob([code], { type: "text/javascript;charset=utf-8" }));
          script.onload = script.onerror = () =>
            window.Plotly ? resolve(window.Plotly) : reject(new Error("the browser would not run it"));
          document.head.append(script);
        }),
    )
    .catch((error) => {
      // Live frames would otherwise ask again several times a second.
      window.varselFailed = true;
      throw new Error(`${address.split("?")[0]}: ${error.message}`);
    });
  return window.varselPlotly;
}

// A first drawing takes three times as long as a later one, so one is done unseen while the server is still starting.
async function rehearse(Plotly) {
  if (document.querySelector(".st-key-navigation")) return;
  const stage = document.body.appendChild(document.createElement("div"));
  stage.style.cssText = "position: fixed; visibility: hidden";
  const bars = { type: "bar", orientation: "h", x: [1, 2], error_x: { array: [1, 1] } };
  const points = { mode: "lines+markers+text", x: [1, 2], y: [0, 1], text: ["a", "b"], fill: "tozeroy" };
  const axis = () => ({ automargin: true, title: { text: "a" } });
  await Plotly.react(stage, [bars, points], { xaxis: axis(), yaxis: axis(), legend: { orientation: "h" } });
  Plotly.purge(stage);
  stage.remove();
}
