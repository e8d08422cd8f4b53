// Draws the timeline for any view, step for step as src/run/still.rs draws it for the first one.
// The constants, the marks and the legend come from there, in the page's data.
"use strict";
const { setting, windows } = JSON.parse(document.getElementById("timeline-data").textContent);
const {
  FULL, LEFT, LEFT_OF_NAMED, RIGHT, TOP, GRID_HEIGHT, ROW_HEIGHT, LEGEND_GAP, MOST_ROWS, CROWD,
  DIGIT_WIDTH, STAGE_LETTER_WIDTH, INK, GREY, GRID, STAGE_BAND, STAGE_EDGE, LINK, FOLLOWED, WEDGE,
} = setting.layout;
// The number that stands for each mark in a round's cells, such as Mark.Listening.
const Mark = Object.fromEntries(setting.marks.map(({ key }, index) => [key, index]));

const grouped = (number) => number.toLocaleString("en-US");
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const point = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const through = (points) => `M${points.map(point).join("L")}`;
const rectangle = (x, y, w, h) => `M${point([x, y])}h${w.toFixed(1)}v${h.toFixed(1)}H${x.toFixed(1)}z`;
const stationIn = (round, ...marks) => round.cells.find((run) => marks.includes(run[2]))?.[0];

// A shape without corners is a circle.
function shape(corners, [x, y], r) {
  if (corners.length) return `${through(corners.map(([dx, dy]) => [x + dx * r, y + dy * r]))}z`;
  const arc = (to) => `A${point([r, r])} 0 0 0 ${point([to, y])}`;
  return `M${point([x - r, y])}${arc(x + r)}${arc(x - r)}z`;
}

class Picture {
  // `view` is [from, to) in rounds, and need not be whole.
  constructor(svg, part, view, followed) {
    Object.assign(this, { svg, part, view, followed });
    this.rounds = part.rounds.filter(({ round }) => round + 1 > view[0] && round < view[1]);
    this.rows = this.chooseRows();
    this.left = setting.names.length ? LEFT_OF_NAMED : LEFT;
    this.width = (RIGHT - this.left) / (view[1] - view[0]);
    this.height = Math.min(ROW_HEIGHT, GRID_HEIGHT / this.rows.length);
    this.bottom = TOP + this.rows.length * this.height;

    svg.replaceChildren();
    this.layer = svg;
    this.add("rect", { width: "100%", height: "100%", fill: "#fff" });
    this.drawAxes();
    const [x, width, height] = [this.left, RIGHT - this.left, this.bottom];
    this.layer = this.add("svg", { x, y: 0, width, height, viewBox: `${x} 0 ${width} ${height}` });
    this.drawStages();
    this.drawStates();
    if (followed) this.drawJourney();
    this.cursor = this.add("path", { fill: "none", stroke: INK });
    this.layer = svg;
    const end = Math.ceil(this.drawLegend());
    svg.setAttribute("viewBox", `0 0 ${FULL} ${end}`);
    svg.setAttribute("width", FULL);
    svg.setAttribute("height", end);
  }

  chooseRows() {
    const rows = new Set();
    for (const [first, count] of this.rounds.flatMap((round) => round.cells)) {
      const step = count > CROWD ? count - 1 : 1;
      for (let index = 0; index < count; index += step) rows.add(first + index);
    }
    if (this.followed) {
      const { source, destination, adoptions } = this.followed;
      for (const station of [source, destination, ...adoptions.map((hop) => hop[1])]) rows.add(station);
    }
    if (setting.stations <= MOST_ROWS || !rows.size) {
      for (let row = 0; row < Math.min(setting.stations, MOST_ROWS); row++) rows.add(row);
    }
    // The number of rows above each station.
    this.above = [0];
    for (let station = 0; station < setting.stations; station++) {
      this.above.push(this.above[station] + rows.has(station));
    }
    return [...rows].sort((a, b) => a - b);
  }

  x(round) { return this.left + (round - this.view[0]) * this.width; }
  y(station) { return TOP + this.above[station] * this.height; }
  hasRow(station) { return this.above[station + 1] > this.above[station]; }
  centre(round, station) { return [this.x(round + 0.5), this.y(station) + this.height / 2]; }
  roundAt(x) { return this.view[0] + (x - this.left) / this.width; }
  stationAt(y) { return this.rows[Math.floor((y - TOP) / this.height)]; }

  add(tag, attributes) {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return this.layer.appendChild(element);
  }

  fill(d, fill) { return this.add("path", { d, fill }); }

  stroke(d, stroke, width = 1) {
    return this.add("path", { d, stroke, fill: "none", "stroke-width": width });
  }

  text([x, y], text, anchor, more = {}) {
    const element = this.add("text", { x, y: y + 4.5, ...(anchor && { "text-anchor": anchor }), ...more });
    // XML has no way to write control characters, and the picture may be saved.
    element.textContent = text.replace(/[\p{Cc}\ufffe\uffff]/gu, "\ufffd");
  }

  drawAxes() {
    const { left, bottom, view, height } = this;
    let lines = "";
    this.rows.forEach((station, row) => {
      if (height >= 6) lines += through([[left, this.y(station)], [RIGHT, this.y(station)]]);
      if (row % Math.ceil(14 / height)) return;
      this.text([left - 7, this.centre(0, station)[1]], setting.labels[station] ?? `${station}`, "end");
    });
    this.stroke(lines, GRID);
    let frame = rectangle(left, TOP, RIGHT - left, bottom - TOP);
    const least = Math.max(1, (view[1] - view[0]) / 8);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
    for (let index = 0; index < 10; index++) {
      const round = (Math.max(0, Math.ceil((view[0] - 0.5) / step)) + index) * step;
      const x = this.x(round + 0.5);
      if (x > RIGHT || x + (DIGIT_WIDTH * grouped(round).length) / 2 > FULL) break;
      frame += through([[x, bottom], [x, bottom + 4]]);
      this.text([x, bottom + 15], grouped(round), "middle", { class: "tick" });
    }
    this.stroke(frame, GREY);
    this.text([(left + RIGHT) / 2, bottom + 35], "round", "middle");
    const middle = (TOP + bottom) / 2;
    this.text([13, middle], "station", "middle", { transform: `rotate(-90 13 ${middle})` });
  }

  drawStages() {
    let bands = "";
    let edges = "";
    const names = [];
    this.part.stages.forEach(([round, name], index, stages) => {
      const x = Math.max(this.left, this.x(round));
      const width = Math.min(RIGHT, this.x(stages[index + 1]?.[0] ?? Infinity)) - x;
      if (width < 4) return;
      bands += rectangle(x, 6, width - 1.5, 18);
      edges += through([[x, TOP], [x, this.bottom]]);
      if (width >= STAGE_LETTER_WIDTH * [...name].length + 6) names.push([x, name]);
    });
    this.fill(bands, STAGE_BAND);
    this.stroke(edges, STAGE_EDGE);
    for (const [x, name] of names) this.text([x + 3, 14.5], name, null, { "font-size": 11 });
  }

  drawStates() {
    const { marks } = setting;
    const size = Math.min(this.width, this.height);
    const gap = size >= 6 ? 0.5 : 0;
    const patches = marks.map(() => "");
    const signs = marks.map(() => "");
    let links = "";
    let wedges = "";
    for (const each of this.rounds) {
      const { round } = each;
      for (const [first, count, mark] of each.cells) {
        const [top, bottom] = [this.y(first), this.y(first + count)];
        const [width, height] = [this.width, bottom - top].map((side) => Math.max(1, side - 2 * gap));
        patches[mark] += rectangle(this.x(round) + gap, top + gap, width, height);
        if (size < 6 || !marks[mark].sign) continue;
        for (const station of this.rows.slice(this.above[first], this.above[first + count])) {
          signs[mark] += shape(marks[mark].sign[0], this.centre(round, station), 0.24 * size);
        }
      }
      const ends = [stationIn(each, Mark.Transmitting), stationIn(each, Mark.Delivered, Mark.Adopted)];
      if (size >= 4 && ends[1] !== undefined) links += through(ends.map((end) => this.centre(round, end)));
      for (const { source } of each.inject) {
        if (size < 2 || !this.hasRow(source)) continue;
        wedges += shape(WEDGE, [this.x(round + 0.5), this.y(source) + 3], clamp(0.3 * size, 2, 3.2));
      }
    }
    marks.forEach(({ colour, sign }, mark) => {
      this.fill(patches[mark], colour);
      if (sign) this.fill(signs[mark], sign[1]);
      if (mark === Mark.Listening) this.stroke(links, LINK, 0.8);
    });
    this.stroke(wedges, "#fff", 1.5);
    this.fill(wedges, INK);
  }

  // A line along the row of whichever station holds the packet.
  drawJourney() {
    const { source, destination, injected, delivered, adoptions, dropped } = this.followed;
    let holder = source;
    const points = [this.centre(injected, holder)];
    for (const [round, receiver] of delivered === null ? adoptions : [...adoptions, [delivered, destination]]) {
      points.push(this.centre(round, holder), this.centre(round, receiver));
      holder = receiver;
    }
    if (delivered === null) points.push(this.centre(dropped?.[0] ?? setting.end, holder));
    for (const each of points) each[0] = clamp(each[0], 0, FULL);
    const ring = delivered === null ? "" : shape([], points.at(-1), 7);
    const path = through(points) + shape([], points[0], 3) + ring;
    this.stroke(path, "#fff", 4.5);
    this.stroke(path, FOLLOWED, 2.2).id = "way";
  }

  // Returns the y below the legend.
  drawLegend() {
    const top = this.bottom + LEGEND_GAP;
    // The legend has only the program's own words.
    this.add("g", { transform: `translate(0 ${top})` }).innerHTML = setting.legend.markup;
    if (!this.followed) return top + setting.legend.height + 4;
    const { id, source, destination, injected } = this.followed;
    const y = top + setting.legend.height + 10;
    this.stroke(through([[LEFT, y], [LEFT + 14, y]]), FOLLOWED, 2.2);
    this.text([LEFT + 18, y], `packet ${id}, injected at ${source} for ${destination} in round ${grouped(injected)}`);
    return y + 14;
  }

  // Outlines a round, or none.
  pointAt(round) {
    const outline = round === undefined ? "" : rectangle(this.x(round), TOP, this.width, this.bottom - TOP);
    this.cursor.setAttribute("d", outline);
  }
}
