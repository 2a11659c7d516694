"use strict";
// Names reach the page only through textContent, and never reach Plotly, which reads markup.

const MOST_ROWS = 200;
const BID = "#14866d", ASK = "#c8434d", LINE = "#2457c5", PALE = "#9aa7b8";

const byId = (id) => document.getElementById(id);
const day = JSON.parse(byId("day").textContent);
const seriesLines = byId("series").textContent.split("\n");

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text ?? "" });
}

// Works on the digits, so sums past 2 ** 53 stay exact.
function grouped(figure) {
  return figure?.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ",")) ?? "–";
}

function dollars(figure) {
  return grouped(figure).replace(/^-?/, "$&$$").replace(/\.\d$/, "$&0");
}

function compare(a, b, isText) {
  if (isText) return a < b ? -1 : Number(a > b);
  return Number(a ?? -1e99) - Number(b ?? -1e99);
}

/** A sortable, searchable table. The first column is the name. Returns its redraw function. */
function table(section, columns, rows, sortedBy, { choose, isChosen } = {}) {
  const search = section.querySelector("input");
  const headings = section.querySelector("thead").insertRow();
  let direction = -1;

  function tableRow(row) {
    const line = element("tr");
    line.append(...columns.map(([, key, shown]) => element("td", shown(row[key]))));
    if (choose) {
      line.tabIndex = 0;
      line.setAttribute("aria-current", isChosen(row));
      line.onclick = () => choose(row);
      line.onkeydown = (event) => event.key === "Enter" && choose(row);
    }
    return line;
  }

  function redraw() {
    const wanted = search.value.trim().toLowerCase();
    const key = columns[sortedBy][1];
    const found = rows.filter((row) => row[columns[0][1]].toLowerCase().includes(wanted));
    found.sort((a, b) => direction * compare(a[key], b[key], sortedBy === 0));
    section.querySelector("tbody").replaceChildren(...found.slice(0, MOST_ROWS).map(tableRow));
    section.querySelector(".note").textContent =
      found.length > MOST_ROWS
        ? `The first ${MOST_ROWS} of ${grouped(String(found.length))}. Search or sort for others.`
        : found.length ? "" : "None.";
    [...headings.cells].forEach((cell, at) => {
      const order = direction > 0 ? "ascending" : "descending";
      cell.setAttribute("aria-sort", at === sortedBy ? order : "none");
    });
  }

  columns.forEach(([title], at) => {
    const heading = headings.appendChild(element("th"));
    heading.append(element("button", title));
    heading.onclick = () => {
      direction = at === sortedBy ? -direction : at === 0 ? 1 : -1;
      sortedBy = at;
      redraw();
    };
  });
  search.oninput = redraw;
  section.hidden = false;
  redraw();
  return redraw;
}

/** Undoes SymbolSeries.write_json. */
function intervals(symbol) {
  const line = seriesLines[day.symbols.indexOf(symbol)];
  if (!line) return null;
  const cells = JSON.parse(line);
  const rows = [];
  let at = 1, units = 0;
  const price = () => {
    const step = cells[at++];
    return step === "" ? null : ((units += step) * cells[0]) / day.priceScale;
  };
  while (at < cells.length) {
    const row = { time: day.start + cells[at++] * day.width, bid: price(), ask: price() };
    row.volume = cells[at++] / day.qtyScale;
    if (row.volume) Object.assign(row, { open: price(), high: price(), low: price(), close: price() });
    rows.push(row);
  }
  return rows;
}

function chart(id, height, traces, axes, whyEmpty) {
  const box = byId(id);
  Plotly.purge(box);
  box.replaceChildren();
  if (!traces[0].x.length) {
    box.append(Object.assign(element("div", whyEmpty), { className: "nothing" }));
    return;
  }
  const layout = { height, margin: { l: 62, r: 12, t: 6, b: 38 }, showlegend: false, hovermode: "x" };
  layout.font = { family: "system-ui, sans-serif", size: 11 };
  Plotly.newPlot(box, traces, { ...layout, ...axes }, { responsive: true, displayModeBar: false });
}

function axis(title, more) {
  const numbers = { exponentformat: "none", separatethousands: true };
  return { title: { text: title, standoff: 4 }, automargin: true, ...numbers, ...more };
}

/** A time as Plotly takes it. It would move a number on a date axis to the reader's own zone. */
function onAxis(time) {
  return day.clock ? new Date(time).toISOString().slice(0, -1) : time;
}

function clockTicks() {
  if (day.clock !== "day") return day.clock ? { type: "date" } : {};
  const tickformatstops = [
    { dtickrange: [null, 999], value: "%H:%M:%S.%L" },
    { dtickrange: [1000, 59999], value: "%H:%M:%S" },
    { dtickrange: [60000, null], value: "%H:%M" },
  ];
  return { type: "date", tickformatstops, hoverformat: "%H:%M:%S.%L" };
}

/** Two panels over one time axis, which both of a symbol's charts share. */
function overTime(rows, upper, lower) {
  const range = rows.length ? [rows[0].time - day.width, rows.at(-1).time + day.width] : undefined;
  const ticks = { range: range?.map(onAxis), ...clockTicks() };
  return {
    xaxis: axis(day.timeName, { ...ticks, anchor: "y2", zeroline: false, rangeslider: { visible: false } }),
    yaxis: axis(upper, { domain: [0.32, 1] }),
    yaxis2: axis(lower, { domain: [0, 0.24], rangemode: "tozero", nticks: 3, exponentformat: "SI" }),
  };
}

const column = (rows, key) => rows.map((row) => row[key]);

function drawCandles(rows, whyEmpty) {
  const traded = rows.filter((row) => row.volume);
  const x = column(traded, "time").map(onAxis);
  const candles = { type: "candlestick", name: "", x };
  for (const key of ["open", "high", "low", "close"]) candles[key] = column(traded, key);
  candles.increasing = { line: { color: BID, width: 1.5 } };
  candles.decreasing = { line: { color: ASK, width: 1.5 } };
  const volume = { type: "bar", name: "volume", x, y: column(traded, "volume"), yaxis: "y2" };
  Object.assign(volume, { width: day.width * 0.7, marker: { color: PALE } });
  chart("candles", 290, [candles, volume], overTime(rows, "price", "volume"), whyEmpty);
}

function drawQuotes(rows, whyEmpty) {
  const isQuoted = (row) => row.bid !== null && row.ask !== null;
  const steps = (name, color, value) => ({
    name,
    x: rows.some(isQuoted) ? column(rows, "time").map(onAxis) : [],
    y: rows.map((row) => (isQuoted(row) ? Number(value(row).toPrecision(14)) : null)),
    mode: "lines+markers",
    marker: { size: rows.length > 40 ? 2 : 6 },
    line: { color, shape: "hv", width: 1.5 },
  });
  const midpoint = steps("midpoint", LINE, (row) => (row.bid + row.ask) / 2);
  const spread = { ...steps("spread", PALE, (row) => row.ask - row.bid), yaxis: "y2" };
  chart("quotes", 230, [midpoint, spread], overTime(rows, "midpoint", "spread"), whyEmpty);
}

function drawDepth({ bids, asks }) {
  const levels = [...bids, ...asks];
  const bars = { type: "bar", name: "", x: column(levels, 0), y: column(levels, 1).map(Number) };
  bars.marker = { color: levels.map((_, at) => (at < bids.length ? BID : ASK)) };
  bars.width = Math.min(0.8, levels.length / 8);
  const categoryarray = [...bars.x].sort((a, b) => a - b);
  const xaxis = axis("price (bids green, asks red)", { type: "category", categoryarray });
  const axes = { xaxis, yaxis: axis("shares", { exponentformat: "SI" }) };
  chart("depth", 190, [bars], axes, "No order rests at the close.");
}

function travelSentence({ name, travel }) {
  if (!travel) return "No sell order was followed by a buy order, so there is no time-travel trade.";
  const when = day.clock ? "at" : `at ${day.timeName}`;
  return (
    `buy ${name} ${when} ${travel.buyTime} for ${dollars(travel.buyPrice)} and sell it ` +
    `${when} ${travel.sellTime} for ${dollars(travel.sellPrice)}: ${dollars(travel.gain)} a share.`
  );
}

let chosen = day.symbols[0];

function showChosen() {
  byId("chosen").hidden = false;
  byId("chosen-name").textContent = chosen.name;
  byId("travel").textContent = (chosen.travel ? "A time traveler would " : "") + travelSentence(chosen);
  const rows = intervals(chosen);
  const leftOut = rows ? null : "Only the busier symbols are charted, to keep this page small.";
  drawCandles(rows ?? [], leftOut ?? "No trades.");
  drawQuotes(rows ?? [], leftOut ?? "No interval ended with both a bid and an ask.");
  drawDepth(chosen);
}

function showTotals() {
  document.title = `${day.source}: the day's report`;
  byId("about").textContent = `${day.source} · ${grouped(day.records)} records in the ${day.format} format`;
  for (const id of ["money", "commission"]) byId(id).textContent = dollars(day[id]);
  if (day.commission === null) byId("commission").parentElement.remove();
  for (const id of ["trades", "shares"]) byId(id).textContent = grouped(day[id]);
  const travels = day.symbols.filter((symbol) => symbol.travel);
  if (travels.length) {
    const best = travels.reduce((a, b) => (b.travel.gain - a.travel.gain > 0 ? b : a));
    byId("best-travel").append(element("strong", "The best time-travel trade: "), travelSentence(best));
    byId("best-travel").hidden = false;
  }
}

showTotals();
const symbolColumns = [
  ["Symbol", "name", String],
  ["Trades", "trades", grouped],
  ["Shares", "shares", grouped],
  ["Money", "money", dollars],
  ...["Open", "High", "Low", "Close"].map((title) => [title, title.toLowerCase(), grouped]),
  ["VWAP", "vwap", (vwap) => grouped(vwap && Number(vwap).toFixed(Math.abs(vwap) < 1 ? 8 : 2))],
];
const redrawSymbols = table(byId("symbols"), symbolColumns, day.symbols, 3, {
  isChosen: (symbol) => symbol === chosen,
  choose(symbol) {
    chosen = symbol;
    redrawSymbols();
    showChosen();
  },
});
if (chosen) showChosen();
if (day.clients?.length) {
  const columns = [["Client", 0, String], ["Bought", 1, grouped], ["Sold", 2, grouped], ["Net transfer", 3, dollars]];
  table(byId("clients"), columns, day.clients, 3);
}
