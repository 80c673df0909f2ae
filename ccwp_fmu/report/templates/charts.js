/* Plots that come whole from the page's data, each with axes of its own. */
function drawCharts() {
  for (const { name, traces, layout } of data.charts) {
    const figure = document.getElementById(`chart-${name}`);
    const isMap = traces[0].type === "heatmap";
    const colours = { colorscale: "Viridis", hovertemplate: "%{x|%e %b}, %{y}: %{z:,.3~r}<extra></extra>", hoverongaps: false,
      colorbar: { thickness: 10, outlinewidth: 0, xpad: 6, ypad: 0, x: 1, exponentformat: "none", separatethousands: true } };
    const axis = { ...AXIS, fixedrange: true, automargin: true };
    Plotly.react(
      figure.querySelector(".chart"),
      structuredClone(traces).map((trace) => (isMap ? { ...trace, ...colours } : { name: "", ...trace })),
      {
        width: Math.max(figure.clientWidth, 200),
        height: layout.height ?? 230,
        margin: { l: 52, r: isMap ? 78 : 18, t: 8, b: 22 },
        font: FONT,
        showlegend: false,
        barmode: "relative",
        hovermode: isMap ? "closest" : "x",
        dragmode: false,
        xaxis: { ...axis, showline: true, showgrid: !isMap && traces[0].type !== "bar", zeroline: false, ...structuredClone(layout.xaxis) },
        yaxis: { ...axis, showgrid: !isMap, rangemode: "tozero", hoverformat: ",.4~r", ...structuredClone(layout.yaxis) },
      },
      CONFIG,
    );
  }
}
drawToFit(drawCharts);
