// Draws the data of the element #data, which the Python files beside this one make.
// A lane is the number of a track, or of a file, in the overview. A place is a position on the
// horizontal axis: a time, or else a row.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { overview, events, tracks, scene } = data;
const OLD = "#d1495b", NEW = "#1d3557", MISSING = 0xffff;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["lasso2d", "select2d", "sendChartToCloud"] };
const FONT = { family: "system-ui, sans-serif", size: 11 };
const LEGEND = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" };

// Plotly reads tags in its labels, and a name from the user's file must stay text.
const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const asMark = ([kind, mended, lane, start, end], event) => ({ kind, mended, lane, start, end, event });
const eventMarks = events.marks.map(asMark);
const marks = [...overview.marks.map((mark) => asMark(mark)), ...eventMarks];
const colourOf = (kind) => overview.styles[kind]?.colour ?? "#999999";

// The bytes of a text in base 64.
function decoded(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes.buffer;
}
const codes = new Uint16Array(decoded(data.numbers.codes));
const ranges = new Float64Array(decoded(data.numbers.ranges));

// The series of a table that packing.py has packed.
function unpack([start, range, count, length]) {
  return Array.from({ length: count }, (_, i) => {
    const low = ranges[range + 2 * i], step = ranges[range + 2 * i + 1];
    const series = codes.subarray(start + i * length, start + (i + 1) * length);
    return Array.from(series, (code) => (code === MISSING ? NaN : low + code * step));
  });
}

// Append an element to `parent`, and return it. Its text is never read as markup.
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Append a `Listing` of listings.py as a table, and return the elements of its rows.
function addTable(parent, { titles, rows, figures }) {
  const table = add(parent, "table");
  const addRow = (part, tag, cells) => {
    const row = add(part, "tr");
    cells.forEach((cell, i) => add(row, tag, cell, figures.includes(i) ? "figure" : ""));
    return row;
  };
  addRow(add(table, "thead"), "th", titles);
  const body = add(table, "tbody");
  return rows.map((cells) => addRow(body, "td", cells));
}

// Draw the lanes, their shading and their marks. A click shows an event, or else a lane's curves.
function drawOverview() {
  const { names, extent: [low, high] } = overview, lanes = names.map((_, lane) => lane);
  const traces = [{
    type: "bar", orientation: "h", y: lanes, base: low, x: overview.lengths.map((end) => end - low), width: 0.9,
    marker: { color: `rgba(120, 130, 150, ${overview.shades ? 0 : 0.12})` }, showlegend: false, hoverinfo: "skip",
  }];
  if (overview.shades) {
    const z = unpack(overview.shades), dx = (high - low) / z[0].length;
    traces.push({
      type: "heatmap", z, x0: low + dx / 2, dx, zmin: 0, zauto: false, hoverongaps: false,
      zmax: z.flat().reduce((most, value) => (value > most ? value : most), 0),
      colorscale: [[0, "#f7fbff"], [1, "#08306b"]], hovertemplate: "%{z:.3g}<extra></extra>",
      colorbar: { title: { text: plain(overview.measure), side: "right" }, thickness: 10, ypad: 0 },
    });
  }
  for (const [kind, { colour, symbol }] of Object.entries(overview.styles)) {
    for (const mended of [true, false]) {
      const ofKind = marks.filter((mark) => mark.kind === kind && mark.mended === mended);
      const name = kind + (mended ? ", mended" : "");
      if (!ofKind.length) continue;
      traces.push({
        mode: "lines", x: ofKind.flatMap((m) => [m.start, m.end, NaN]), y: ofKind.flatMap((m) => [m.lane, m.lane, NaN]),
        line: { color: colour, width: 5 }, opacity: 0.55, legendgroup: name, showlegend: false, hoverinfo: "skip",
      }, {
        mode: "markers", x: ofKind.map((m) => (m.start + m.end) / 2), y: ofKind.map((m) => m.lane),
        marker: { symbol, size: marks.length > 300 ? 5 : 9, color: mended ? colour : "white", line: { color: colour, width: 1.3 } },
        name: ofKind[0].event === undefined ? name : `${name} (${ofKind.length})`, legendgroup: name, hoverinfo: "text",
        customdata: ofKind.map((m) => m.event ?? -1),
        text: ofKind.map((m) => plain(`${names[m.lane]}: ${name}. ${events.rows[m.event]?.at(-1) ?? ""}`)),
      });
    }
  }
  const margin = (high - low) / 200, laneHeight = names.length > 20 ? 11 : 22;
  const short = (name) => (name.length > 40 ? `${name.slice(0, 18)}…${name.slice(-20)}` : name);
  Plotly.newPlot("overview", traces, {
    font: FONT, height: Math.max(160, 80 + laneHeight * names.length), margin: { t: 30, b: 40, l: 40, r: 20 },
    showlegend: true, legend: LEGEND, hovermode: "closest",
    xaxis: { title: { text: overview.axis }, range: [low - margin, high + margin], zeroline: false },
    yaxis: {
      tickvals: lanes, ticktext: names.map((name) => plain(short(name))), range: [names.length - 0.4, -0.6],
      tickfont: { size: Math.min(laneHeight - 2, 11) }, automargin: true, fixedrange: true, showgrid: false, zeroline: false,
    },
  }, CONFIG);
  byId("overview").on("plotly_click", ({ points: [point] }) => {
    if (point.customdata >= 0) chooseEvent(point.customdata);
    else drawCurves(point.y);
    byId("curves-section").scrollIntoView({ block: "nearest" });
  });
}

// Draw a panel for each channel of a lane: along the whole take, or around one event.
function drawCurves(lane, mark) {
  const track = tracks[lane];
  if (!track) return;
  const detail = mark && events.details[mark.event];
  let series = unpack(detail ?? track.whole);
  if (mark && !detail) {
    const after = (place) => series[0].filter((x) => x < place).length;
    const first = after(mark.start), last = after(mark.end), context = Math.max(20, (last - first) >> 2);
    series = series.map((values) => values.slice(Math.max(first - context, 0), last + context + 1));
  }
  const [x] = series, { panels } = track, columns = Math.ceil(panels.length / 5), rows = Math.ceil(panels.length / columns);
  const mode = x.length <= 150 ? "lines+markers" : "lines";
  const layout = {
    font: FONT, height: Math.max(260, 70 + 100 * rows), margin: { t: 30, b: 40, l: 60, r: 10 }, legend: LEGEND, shapes: [],
    grid: { rows, columns, pattern: "independent", xgap: 0.24, ygap: 0.14 }, showlegend: panels.some((panel) => panel.old),
  };
  const firstPair = panels.findIndex((panel) => panel.old);
  const traces = panels.flatMap((panel, i) => {
    const cell = (i % rows) * columns + Math.floor(i / rows), n = cell ? cell + 1 : "";
    const isLowest = i % rows === rows - 1 || i === panels.length - 1;
    layout[`xaxis${n}`] = {
      matches: i ? "x" : undefined, range: [x[0], x.at(-1)], zeroline: false,
      showticklabels: isLowest, title: { text: isLowest ? overview.axis : "" },
    };
    layout[`yaxis${n}`] = { title: { text: plain(panel.label), font: { size: 10 } }, nticks: 4, zeroline: false };
    if (mark) {
      const color = colourOf(mark.kind);
      layout.shapes.push({
        type: "rect", xref: `x${n}`, yref: `y${n} domain`, x0: mark.start, x1: mark.end, y0: 0, y1: 1,
        fillcolor: color, line: { color, width: 4 }, opacity: 0.2, layer: "below",
      });
    }
    return [[panel.old, OLD], [panel.new, NEW]].flatMap(([number, color], side) => (number ? [{
      x, y: series[number], xaxis: `x${n}`, yaxis: `y${n}`, mode, name: data.sides[side], legendgroup: data.sides[side],
      showlegend: i === firstPair, line: { color, width: 1.2 }, marker: { size: 3.5 }, hovertemplate: "%{x:.6~g}: %{y:.5~g}",
    }] : []));
  });
  const evidence = mark ? `${mark.kind} at row ${events.rows[mark.event][2].replace("–", " to row ")}` : "the whole take";
  byId("shown").textContent = evidence + (track.thinned && !detail ? ", thinned to its peaks" : "");
  byId("track").value = lane;
  Plotly.react("curves", traces, layout, CONFIG);
}

// The rows of the table of events, and what moves the 3D view to a place, once those exist.
let eventRows = [], showPlace = () => {};

// Highlight an event in the table, zoom the curves to it, and move the 3D view there.
function chooseEvent(index) {
  const mark = eventMarks[index];
  eventRows.forEach((row, i) => row.classList.toggle("chosen", i === index));
  eventRows[index].scrollIntoView({ block: "nearest" });
  drawCurves(mark.lane, mark);
  showPlace((mark.start + mark.end) / 2);
}

// Fill the table of events, and connect its filter.
function listEvents() {
  byId("events-section").hidden = false;
  byId("events-heading").textContent = `${events.heading}, the largest first`;
  eventRows = addTable(byId("events"), events);
  eventRows.forEach((row, i) => {
    row.tabIndex = 0;
    row.cells[0].style.borderLeft = `4px solid ${colourOf(eventMarks[i].kind)}`;
    row.onclick = () => chooseEvent(i);
    row.onkeydown = ({ key }) => key === "Enter" && chooseEvent(i);
  });
  byId("filter").oninput = ({ target }) => {
    const words = target.value.toLowerCase().split(" ");
    eventRows.forEach((row, i) => {
      const text = events.rows[i].join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    });
  };
}

// Draw the 3D view, and connect its controls. A side is the bodies before or after the command.
// A body is 3 series for its origin, and 6 more for its x and y axes if it shows any.
function setUpScene() {
  byId("scene-section").hidden = false;
  if (!document.createElement("canvas").getContext("webgl")) {
    byId("scene-section").textContent = "The 3D view needs WebGL, which this browser has turned off.";
    return;
  }
  const [places] = unpack(scene.places), sides = scene.sides.map((bodies) => bodies.map(unpack));
  const sizes = scene.box.map(([low, high]) => high - low), size = Math.max(...sizes);
  const reach = size / (6 + 1.5 * Math.sqrt(scene.lanes.length));
  const names = scene.lanes.map((lane) => plain(overview.names[lane]));
  const GAP = [NaN, NaN, NaN], slider = byId("frame");
  const trace = (points, style) => ({
    type: "scatter3d", mode: "lines", hoverinfo: "skip", showlegend: false,
    x: points.map((p) => p[0]), y: points.map((p) => p[1]), z: points.map((p) => p[2]), ...style,
  });
  const vector = (body, first, frame) => [0, 1, 2].map((i) => body[first + i][frame]);
  const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  const styles = sides.map((_, i) => (i < sides.length - 1 ? [data.sides[0], OLD] : [data.sides[1], NEW]));
  const paths = scene.lanes.length > 4 ? [] : sides.map((bodies, i) => trace(
    bodies.flatMap((body) => [...places.map((_, frame) => vector(body, 0, frame)), GAP]),
    { line: { color: styles[i][1], width: 2 }, opacity: 0.5, legendgroup: styles[i][0] }));

  // The traces of one side in one frame: its origins, its bones and its three axes.
  function posed(bodies, [name, color], frame) {
    const origins = bodies.map((body) => vector(body, 0, frame)), legendgroup = name;
    const bones = scene.parents.flatMap((parent, i) => (parent < 0 ? [] : [origins[parent], origins[i], GAP]));
    const arms = ["#e03131", "#2f9e44", "#1971c2"].map((axisColour, axis) => trace(bodies.flatMap((body, i) => {
      if (body.length === 3) return [];
      const x = vector(body, 3, frame), y = vector(body, 6, frame), direction = [x, y, cross(x, y)][axis];
      return [origins[i], origins[i].map((p, k) => p + reach * direction[k]), GAP];
    }), { line: { color: axisColour, width: color === OLD ? 2 : 6 }, legendgroup }));
    const dots = { mode: "markers", marker: { color, size: 3 }, text: names, hoverinfo: "text", showlegend: sides.length > 1 };
    return [trace(origins, { ...dots, name, legendgroup }), trace(bones, { line: { color, width: 5 }, legendgroup }), ...arms];
  }

  function draw() {
    const frame = slider.valueAsNumber, up = byId("up").value;
    const byAxis = (value) => Object.fromEntries([..."xyz"].map((axis, i) => [axis, value(axis, i)]));
    const axes = Object.entries(byAxis((axis, i) => ({ range: scene.box[i], title: { text: scene.unit ? `${axis} (${scene.unit})` : axis } })));
    const camera = { up: byAxis((axis) => +(axis === up)), eye: byAxis((axis) => (axis === up ? 0.7 : 1.45)) };
    byId("now").textContent = `${overview.axis} ${+places[frame].toFixed(overview.axis === "row" ? 0 : 2)}`;
    Plotly.react("scene", [...paths, ...sides.flatMap((bodies, i) => posed(bodies, styles[i], frame))], {
      font: FONT, margin: { t: 0, b: 0, l: 0, r: 0 }, legend: { x: 0, itemsizing: "constant" }, uirevision: up,
      scene: {
        ...Object.fromEntries(axes.map(([axis, style]) => [`${axis}axis`, style])), camera, dragmode: up === "z" ? "turntable" : "orbit",
        aspectmode: "manual", aspectratio: byAxis((_, i) => (2 * sizes[i]) / Math.hypot(...sizes)),
      },
    }, CONFIG);
  }

  showPlace = (place) => {
    slider.value = Math.round(((place - places[0]) / (places.at(-1) - places[0] || 1)) * (places.length - 1));
    draw();
  };
  // A take with no clock plays in ten seconds.
  const speed = overview.axis.includes("(s)") ? 1 : (places.at(-1) - places[0]) / 10;
  let request = null;
  function pause() {
    cancelAnimationFrame(request);
    [request, byId("play").textContent] = [null, "Play"];
  }
  byId("play").onclick = () => {
    if (request !== null) return pause();
    const from = places[slider.valueAsNumber % (places.length - 1)] ?? places[0], began = performance.now();
    const step = () => {
      const place = from + (speed * (performance.now() - began)) / 1000;
      showPlace(place);
      if (place < places.at(-1)) request = requestAnimationFrame(step);
      else pause();
    };
    byId("play").textContent = "Pause";
    step();
  };
  slider.max = places.length - 1;
  slider.oninput = () => (pause(), draw());
  byId("up").value = scene.up;
  byId("up").onchange = draw;
  draw();
}

data.notes.forEach((note) => add(byId("notes"), "li", note));
for (const table of data.tables) {
  const section = add(byId(table.heading.toLowerCase()), "section");
  add(section, "h2", `${table.heading}, the worst first`);
  addTable(add(section, "div", "", "scroll"), table);
}
if (marks.length || overview.shades || !tracks.some(Boolean)) drawOverview();
else byId("overview").textContent = "There is nothing to mark along the take.";
if (eventMarks.length) listEvents();
if (tracks.some(Boolean)) {
  byId("curves-section").hidden = false;
  tracks.forEach((track, lane) => track && byId("track").add(new Option(overview.names[lane], lane)));
  byId("track").onchange = byId("whole").onclick = () => drawCurves(+byId("track").value);
  drawCurves(tracks[data.worstLane] ? data.worstLane : tracks.findIndex(Boolean));
}
if (scene) setUpScene();
