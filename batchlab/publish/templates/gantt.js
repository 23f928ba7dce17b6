// Draw each .gantt element with Plotly, from the data of reporting/gantt.py that it holds.
"use strict";

const ROW = 34; // pixels
const MARGINS = 120; // pixels above and below the rows
const LEGEND_ROW = 20; // pixels
const KEY = 45; // pixels before a name in the legend
const LETTER = 6.6; // pixels that a letter takes
const LINE = 40; // letters in a line of a bar's details
const MAX_OUTLINED = 1500; // bars; more are so thin that outlines would hide them
const MAX_CLOSE_UP = 2000; // bars in view; with more, a long plan shows its campaigns
const INK = "#222";
const DUE = "#A11A1A";
const HINT = "Drag across the chart to zoom, and double-click to see it all. Point at a bar for its details.";

// Plotly reads some HTML in its texts, so a user's name is escaped.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const PIECE = new RegExp(`.{1,${LINE}}(\\s|$)|.{1,${LINE}}`, "gu");
const breadth = (text) => LETTER * [...text].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 2 : 1), 0);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const between = (bars, [low, high]) => bars.filter((bar) => bar.end > low && bar.start < high);
const spanOf = (bars) => bars.reduce(([low, high], bar) => [Math.min(low, bar.start), Math.max(high, bar.end)], [Infinity, -Infinity]);

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// An object for each bar of some layers.
function barsOf(layers) {
  return layers.flatMap((layer) => {
    const [order, batch] = ["order", "batch"].map((name) => layer.columns.indexOf(name));
    return layer.details.map((cells, n) => ({
      layer, cells, order: cells[order], batch: cells[batch],
      row: layer.row[n], height: layer.height[n], start: layer.start[n], end: layer.end[n],
    }));
  });
}

function details(bar) {
  const lines = bar.cells.flatMap((cell, n) => (cell ? `${bar.layer.columns[n].replace("_", " ")}: ${cell}`.match(PIECE) : []));
  return lines.map(asText).join("<br>");
}

// A name in at most so many pixels. Names mostly differ at their ends.
function shortened(name, pixels) {
  const letters = [...name];
  const kept = Math.floor((letters.length * pixels) / breadth(name)) - 1;
  if (kept + 1 >= letters.length) return name;
  return `${letters.slice(0, Math.ceil(kept / 2)).join("")}…${letters.slice(-Math.floor(kept / 2)).join("")}`;
}

function drawGantt(element) {
  const chart = JSON.parse(element.querySelector("script").textContent);
  const overview = barsOf(chart.layers);
  const all = chart.closeUp ? barsOf(chart.closeUp) : overview;
  const whole = spanOf(all);
  const due = new Map(chart.due);
  const stories = new Map(Object.entries(chart.stories));
  const orders = grouped(all.filter((bar) => bar.order), (bar) => bar.order);
  const plot = make("div");
  const choice = make("select");
  const story = make("span", { className: "story" });
  let range = whole;

  if (orders.size) {
    const names = [...orders.keys()].sort(new Intl.Collator("en", { numeric: true }).compare);
    choice.append(new Option("all orders", ""), ...names.map((name) => new Option(name, name)));
    const label = make("label", { textContent: "Follow an order, or click one of its bars: " });
    label.append(choice);
    element.appendChild(make("div", { className: "follow" })).append(label, " ", story);
  }
  element.append(plot, make("div", { className: "hint", textContent: HINT }));

  // Dates go to Plotly as text with no time zone, so that every reader sees the plant's own clock.
  const toAxis = (time) => (chart.dated ? new Date(time).toISOString().slice(0, -1) : time);
  function fromAxis(value) {
    if (!chart.dated) return value;
    const [day, time = "00:00"] = value.split(/[ T]/);
    return Date.parse(`${day}T${time}Z`);
  }

  // The bars of one entry of the legend, or of all the products that have none.
  function trace(layer, bars, look) {
    const colour = (of) => (of.colour === "none" ? "rgba(0,0,0,0)" : of.colour);
    const isFrame = layer.colour === "none";
    return {
      type: "bar",
      orientation: "h",
      name: asText(layer.name),
      showlegend: layer.inLegend && look.listed,
      opacity: look.opacity,
      y: bars.length ? bars.map((bar) => bar.row) : [null], // an empty trace would leave the legend
      x: bars.length ? bars.map((bar) => bar.end - bar.start) : [null],
      width: bars.map((bar) => bar.height),
      base: bars.map((bar) => toAxis(bar.start)),
      customdata: bars.map((bar) => bar.order ?? ""),
      hovertext: bars.map((bar) => (bar.text ??= details(bar))),
      hoverinfo: "text",
      marker: {
        color: layer.inLegend ? colour(layer) : bars.map((bar) => bar.layer.colour),
        line: { color: layer.outline, width: isFrame ? 2.5 : look.outlined ? 0.6 : 0 },
        pattern: { shape: layer.pattern, fgcolor: layer.outline, bgcolor: colour(layer), size: 5, solidity: layer.pattern === "." ? 0.1 : 0.25 },
      },
    };
  }

  function traces(layers, bars, look) {
    const unlisted = layers.find((layer) => !layer.inLegend);
    const groups = grouped(bars, (bar) => (bar.layer.inLegend ? bar.layer : unlisted));
    return layers
      .filter((layer) => (layer.inLegend || layer === unlisted) && (look.listed || groups.has(layer)))
      .map((layer) => trace(layer, groups.get(layer) ?? [], look));
  }

  // A line from each step of an order's batches to the next.
  function path(bars) {
    const steps = bars.filter((bar) => bar.layer.ink).sort((one, other) => one.start - other.start);
    const points = [...grouped(steps, (bar) => bar.batch).values()].flatMap((route) =>
      route.slice(1).flatMap((bar, n) => [[toAxis(route[n].end), route[n].row], [toAxis(bar.start), bar.row], [null, null]]));
    return {
      type: "scatter", mode: "lines+markers", showlegend: false, hoverinfo: "skip",
      x: points.map(([x]) => x), y: points.map(([, y]) => y), line: { color: INK, width: 1.2 }, marker: { size: 4 },
    };
  }

  // The order, or else the product, on those bars in view that have room for it.
  function labels(bars, width) {
    const [low, high] = range;
    return bars.filter((bar) => bar.layer.ink).flatMap((bar) => {
      const [left, right] = [Math.max(bar.start, low), Math.min(bar.end, high)];
      const names = bar.order ? [bar.order, bar.order.slice(bar.order.startsWith(chart.prefix) ? chart.prefix.length : 0)] : [bar.layer.name];
      const text = names.find((name) => ((right - left) * width) / (high - low) > breadth(name) - 1);
      const font = { size: 10, color: bar.layer.ink };
      return text ? [{ x: toAxis((left + right) / 2), y: bar.row, text: asText(text), font, showarrow: false }] : [];
    });
  }

  // Lines at the present moment, at the end of the frozen hours, and at the chosen order's due date.
  function marks() {
    const moments = Object.entries(chart.moments);
    if (due.has(choice.value)) moments.push(["due", due.get(choice.value)]);
    const tall = { yref: "paper", y0: 0, y1: 1 };
    const above = { yref: "paper", y: 1, yanchor: "bottom", showarrow: false, borderpad: 0 };
    const shapes = [], texts = [];
    for (const [name, time] of moments) {
      const [x, color] = [toAxis(time), name === "due" ? DUE : INK];
      if (name === "now") {
        shapes.push({ ...tall, type: "rect", x0: toAxis(whole[0]), x1: x, fillcolor: "white", opacity: 0.5, line: { width: 0 } });
      }
      shapes.push({ ...tall, type: "line", x0: x, x1: x, line: { color, width: 1.5, dash: name === "now" ? "solid" : "dash" } });
      const text = name === "now" ? "done ◂ now" : name;
      if (range[0] <= time && time <= range[1]) texts.push({ ...above, x, text, xanchor: name === "now" ? "right" : "center", font: { size: 11, color } });
    }
    return { shapes, texts };
  }

  function draw() {
    const room = plot.clientWidth;
    const left = Math.min(16 + Math.max(...chart.units.map(breadth)), room / 3.3);
    const margin = { l: left, r: 12, t: 44, b: 50 };
    const isClose = chart.closeUp && between(all, range).length <= MAX_CLOSE_UP;
    const layers = isClose ? chart.closeUp : chart.layers;
    const reach = (range[1] - range[0]) / 3; // beyond the view, for panning
    const near = between(isClose ? all : overview, [range[0] - reach, range[1] + reach]);
    const lit = orders.get(choice.value);
    const data = traces(layers, near, { listed: true, opacity: lit ? 0.2 : 1, outlined: near.length <= MAX_OUTLINED });
    if (lit) data.push(...traces(chart.closeUp ?? layers, lit, { listed: false, opacity: 1, outlined: true }), path(lit));

    const listed = layers.filter((layer) => layer.inLegend);
    const entryWidth = KEY + Math.max(0, ...listed.map((layer) => breadth(layer.name)));
    const legendRows = Math.ceil(listed.length / Math.max(Math.floor((room - left - margin.r) / entryWidth), 1));
    const { shapes, texts } = marks();
    const layout = {
      height: MARGINS + ROW * Math.max(chart.units.length, 3) + LEGEND_ROW * legendRows,
      margin,
      shapes,
      annotations: [...labels(between(lit ?? near, range), room - left - margin.r), ...texts],
      barmode: "overlay",
      dragmode: plot.layout?.dragmode,
      hovermode: "closest",
      hoverlabel: { align: "left", bgcolor: "white", font: { color: INK } },
      font: { family: getComputedStyle(element).fontFamily, size: room < 500 ? 10 : 12 },
      showlegend: true,
      legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", maxheight: 1, itemclick: false, itemdoubleclick: false },
      xaxis: {
        type: chart.dated ? "date" : "linear",
        range: range.map(toAxis),
        title: { text: chart.dated ? "" : chart.axis },
        showgrid: true,
        zeroline: false,
        automargin: true,
        exponentformat: "none",
        tickformatstops: chart.dated ? [
          { dtickrange: [null, 86399999], value: "%H:%M\n%a %-d %b" },
          { dtickrange: [86400000, null], value: "%a %-d %b\n%Y" },
        ] : [],
      },
      yaxis: {
        tickvals: chart.units.map((_, row) => row),
        ticktext: chart.units.map((name) => asText(shortened(name, room < 500 ? left : Infinity))),
        range: [chart.units.length - 0.5, -0.5],
        ticklabelstandoff: 6,
        fixedrange: true,
        zeroline: false,
        showgrid: false,
      },
    };
    return Plotly.react(plot, data, layout, config);
  }

  function showAll() {
    range = whole;
    draw();
  }

  // Light the chosen order, and bring it and its due date into view.
  function follow() {
    const bars = orders.get(choice.value);
    story.textContent = stories.get(choice.value) ?? "";
    if (bars) {
      const [first, last] = spanOf(bars);
      const date = due.get(choice.value) ?? last;
      const isNear = Math.abs(date - last) < (chart.closeUp ? 10 * (last - first) : whole[1] - whole[0]);
      const [low, high] = isNear ? [Math.min(first, date), Math.max(last, date)] : [first, last];
      const rim = (high - low) / 20;
      if (chart.closeUp) range = [low - rim, high + rim];
      else if (low < range[0] || high > range[1]) range = [Math.min(low, whole[0]), Math.max(high + rim, whole[1])];
    }
    draw();
  }

  const reset = { name: "Show all", title: "Show all", icon: Plotly.Icons.home, click: showAll };
  const config = {
    displaylogo: false,
    displayModeBar: true,
    doubleClick: false,
    showTips: false,
    responsive: true,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", reset]],
  };
  draw().then(() => {
    element.classList.add("drawn");
    choice.addEventListener("change", follow);
    plot.on("plotly_doubleclick", showAll);
    plot.on("plotly_click", ({ points: [{ customdata: order }] }) => {
      if (!orders.size) return;
      choice.value = order === choice.value ? "" : order;
      story.textContent = stories.get(choice.value) ?? "";
      draw();
    });
    plot.on("plotly_relayout", () => {
      range = plot.layout.xaxis.range.map(fromAxis);
      draw();
    });
  });
}

document.fonts.ready.then(() => document.querySelectorAll(".gantt").forEach(drawGantt));
