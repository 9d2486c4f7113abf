// As a script of its own, Plotly need not be compiled again when a tab loads a newer report from the same file.
document.head.append(Object.assign(document.createElement("script"), { text: document.getElementById("library").text }));

// Under a finger, dragging must scroll the page, so only a mouse can zoom.
const dragmode = matchMedia("(any-pointer: coarse)").matches ? false : "zoom";

for (const figure of document.querySelectorAll("figure")) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const config = { responsive: true, displayModeBar: false, showTips: false, showAxisDragHandles: false, doubleClick: "reset" };
  Plotly.newPlot(plot, data, { ...layout, dragmode, showlegend: false }, config);

  for (const button of figure.querySelectorAll(".key button")) {
    button.addEventListener("click", () => {
      const visible = button.getAttribute("aria-pressed") === "false";
      button.setAttribute("aria-pressed", visible);
      Plotly.restyle(plot, { visible }, data.flatMap((trace, place) => (trace.legendgroup === button.value ? [place] : [])));
    });
  }
}
