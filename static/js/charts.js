// Draws each <figure data-figure>, from its data-feed or else from the page's JSON block "figures".
// Plotly and each feed are fetched only when a chart that needs them is not folded away.
(() => {
  const plotlyUrl = document.currentScript.dataset.plotly;
  const feeds = new Map();
  const redrawers = [];
  let plotly;

  function loadPlotly() {
    plotly ??= new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement("script"), { src: plotlyUrl, onload, onerror }));
    });
    return plotly;
  }

  function figuresFrom(url) {
    if (!url) return JSON.parse(document.getElementById("figures").textContent);
    if (!feeds.has(url)) feeds.set(url, fetch(url).then((response) => response.json()));
    return feeds.get(url);
  }

  // Plotly does not know CSS variables. Controls of the text's direction go as in pvportal/bidi.py.
  function inPageColours(value) {
    const style = getComputedStyle(document.documentElement);
    const resolved = (colour) => {
      const variable = /^var\((--[\w-]+)\)$/.exec(colour);
      return variable ? style.getPropertyValue(variable[1]).trim() : colour;
    };
    return JSON.parse(JSON.stringify(value).replace(/[\u202a-\u202e\u2066-\u2069]/g, ""), (key, item) => {
      if (key === "colorscale") return item.map(([place, colour]) => [place, resolved(colour)]);
      return /color$/.test(key) ? resolved(item) : item;
    });
  }

  function layoutFor(own, touch) {
    const axis = (given = {}) => ({
      gridcolor: "var(--grid)", linecolor: "var(--line)", zerolinecolor: "var(--edge)", zeroline: false,
      automargin: true, fixedrange: touch, ...given, title: { standoff: 10, ...given.title },
    });
    return {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "var(--muted)" },
      paper_bgcolor: "var(--surface)",
      plot_bgcolor: "var(--surface)",
      margin: { l: 10, r: 10, t: 12, b: 10 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "var(--surface)", bordercolor: "var(--edge)", align: "left", font: { color: "var(--text)" } },
      modebar: { bgcolor: "var(--surface)", color: "var(--edge)", activecolor: "var(--accent)" },
      // A finger on a chart should scroll the page.
      dragmode: touch ? false : "zoom",
      ...own,
      xaxis: axis(own.xaxis),
      yaxis: axis(own.yaxis),
    };
  }

  async function plot(area, figure) {
    await loadPlotly();
    const touch = matchMedia("(pointer: coarse)").matches;
    const config = {
      responsive: true, displaylogo: false, showSendToCloud: false, showTips: false,
      displayModeBar: touch ? false : "hover", modeBarButtons: [["resetScale2d", "toImage"]],
      // Day first, as in the text.
      locale: "en-GB", locales: { "en-GB": { format: { dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" } } },
    };
    const draw = () =>
      Plotly.react(area, inPageColours(figure.data), inPageColours(layoutFor(figure.layout, touch)), config);
    if (figure.height) area.style.height = `${figure.height}px`;
    area.replaceChildren();
    await draw();
    redrawers.push(draw);
    const linkOf = ({ points: [{ data, customdata, pointIndex, x }] }) => {
      // `rows` has an address for each row of a heat map, or one for all points, to which the date is added.
      if (data.meta?.rows) return data.meta.rows[pointIndex[0] ?? 0] + x.slice(0, 10);
      return data.meta?.link && `${data.meta.link}${customdata}/`;
    };
    area.on("plotly_click", (event) => linkOf(event) && location.assign(linkOf(event)));
    area.on("plotly_hover", (event) => area.classList.toggle("pointing", Boolean(linkOf(event))));
    area.on("plotly_unhover", () => area.classList.remove("pointing"));
  }

  // A line for each point that the figure draws. What lies on the unseen axis y2 has a time but no value.
  function asTable({ data, layout }) {
    const words = (html = "") => new DOMParser().parseFromString(html, "text/html").body.textContent;
    const [x, y] = [layout.xaxis, layout.yaxis].map((axis) => words(axis?.title?.text));
    const rows = [["Series", x || "Date", y || "Value", "Interval from", "Interval to"]];
    for (const trace of data) {
      const { z, error_y: error } = trace;
      if (z) {
        const names = (layout.yaxis?.ticktext ?? trace.y).map((name) => words(String(name)));
        z.forEach((values, row) => values.forEach((value, at) => rows.push([names[row], trace.x[at], value])));
        continue;
      }
      const name = words(trace.name);
      trace.x.forEach((place, at) => {
        const value = trace.yaxis === "y2" ? null : trace.y?.[at];
        const ends = error?.array && value != null ? [value - (error.arrayminus ?? error.array)[at], value + error.array[at]] : [];
        rows.push([name, place, value, ...ends]);
      });
    }
    for (const { name, x0, x1, y0, y1 } of layout.shapes ?? []) if (name) rows.push([name, x0, y0], [name, x1, y1]);
    return rows;
  }

  // As in pvportal/web/tables.py: the mark makes Excel read Ω right, and text must not run as a formula.
  function saveAsCsv(rows, name) {
    const cell = (value) =>
      typeof value === "string" ? `"${value.replace(/^\s*[=+@-]/, "'$&").replaceAll('"', '""')}"` : (value ?? "");
    const text = rows.map((row) => rows[0].map((_, at) => cell(row[at])).join(",")).join("\r\n");
    const href = URL.createObjectURL(new Blob([`\ufeff${text}\r\n`], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  function offerCsv(element, figure) {
    const label = element.getAttribute("aria-label");
    const button = Object.assign(document.createElement("button"), { type: "button", className: "link small save", textContent: "↓ CSV" });
    button.setAttribute("aria-label", `CSV of the chart: ${label}`);
    button.title = "Download the points of this chart";
    button.classList.toggle("beside-title", Boolean(figure.layout.xaxis?.title?.text));
    button.addEventListener("click", () => saveAsCsv(asTable(figure), `${document.title.split(" · ")[0]} ${element.dataset.figure}`));
    element.querySelector(".plot").after(button);
  }

  async function fill(element) {
    const area = element.querySelector(".plot");
    const say = (text) => area.replaceChildren(Object.assign(document.createElement("p"), { textContent: text }));
    try {
      const figure = (await figuresFrom(element.dataset.feed))[element.dataset.figure];
      element.querySelector("figcaption").textContent = figure.note ?? "";
      if (figure.empty) say(figure.empty);
      else await plot(area, figure).then(() => offerCsv(element, figure));
      element.dataset.state = figure.empty ? "empty" : "drawn";
    } catch {
      say("This chart could not be loaded. Reload the page to try again.");
      element.dataset.state = "failed";
    }
  }

  function fillUnfolded() {
    for (const element of document.querySelectorAll("[data-figure]:not([data-state])")) {
      if (element.closest("details:not([open]), [data-tab][hidden]")) continue;
      element.dataset.state = "loading";
      fill(element);
    }
  }

  fillUnfolded();
  document.addEventListener("toggle", fillUnfolded, true);
  document.addEventListener("htmx:afterSwap", fillUnfolded);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => redrawers.forEach((draw) => draw()));
})();
