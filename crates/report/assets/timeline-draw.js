// Draws the timeline, laid out as src/run/still.rs lays out the still one.
"use strict";
const [FULL, RIGHT, TOP] = [1110, 1086, 28];
const [INK, GREY, FOLLOWED] = ["#222", "#9aa0a6", "#c2187e"];
// With more stations than MOST_ROWS, only those that take part get a row. Of a run of more
// than CROWD stations in one state, only the ends need rows.
const [MOST_ROWS, CROWD] = [64, 8];
const [LISTENING, CONTROL, TRANSMITTING, DELIVERED, ADOPTED, COLLIDED, JAMMED] = [0, 1, 2, 3, 4, 5, 7];

const grouped = (number) => number.toLocaleString("en-US");
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const point = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const through = (points) => `M${points.map(point).join("L")}`;
const rectangle = (x, y, w, h) => `${through([[x, y], [x + w, y], [x + w, y + h], [x, y + h]])}z`;
const stationIn = (round, ...marks) => round.cells.find((run) => marks.includes(run[2]))?.[0];

// A shape without corners is a circle.
function shape(corners, [x, y], r) {
  if (corners.length) return `${through(corners.map(([dx, dy]) => [x + dx * r, y + dy * r]))}z`;
  return `M${point([x - r, y])}a${r} ${r} 0 0 0 ${2 * r} 0a${r} ${r} 0 0 0 ${-2 * r} 0z`;
}

class Picture {
  // `view` is [from, to) in rounds, and need not be whole.
  constructor(svg, setting, part, view, followed) {
    Object.assign(this, { svg, setting, part, view, followed });
    this.rounds = part.rounds.filter(({ round }) => round + 1 > view[0] && round < view[1]);
    this.rows = this.chooseRows();
    this.left = setting.names.length ? 180 : 62;
    this.width = (RIGHT - this.left) / (view[1] - view[0]);
    this.height = Math.min(22, 640 / this.rows.length);
    this.bottom = TOP + this.rows.length * this.height;

    svg.replaceChildren();
    this.layer = svg;
    this.add("rect", { width: "100%", height: "100%", fill: "#fff" });
    this.drawAxes();
    const [x, width, height] = [this.left, RIGHT - this.left, this.bottom];
    this.layer = this.add("svg", { x, width, height, viewBox: `${x} 0 ${width} ${height}` });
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
    if (this.setting.stations <= MOST_ROWS || !rows.size) {
      for (let row = 0; row < Math.min(this.setting.stations, MOST_ROWS); row++) rows.add(row);
    }
    // The number of rows above each station.
    this.above = [0];
    for (let station = 0; station < this.setting.stations; station++) {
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

  text([x, y], text, anchor = "start", more = {}) {
    const element = this.add("text", { x, y: y + 4.5, "text-anchor": anchor, ...more });
    // XML has no way to write control characters, and the picture may be saved.
    element.textContent = text.replace(/[\p{Cc}\ufffe\uffff]/gu, "\ufffd");
    return element;
  }

  drawAxes() {
    const { left, bottom, view, height } = this;
    let lines = "";
    this.rows.forEach((station, row) => {
      if (height >= 6) lines += through([[left, this.y(station)], [RIGHT, this.y(station)]]);
      if (row % Math.ceil(14 / height)) return;
      const name = [...(this.setting.names[station] ?? "")];
      const short = name.length > 17 ? `…${name.slice(-16).join("")}` : name.join("");
      this.text([left - 7, this.centre(0, station)[1]], `${short}\u2002${station}`.trim(), "end");
    });
    this.stroke(lines, "#e6e6e6");
    let frame = rectangle(left, TOP, RIGHT - left, bottom - TOP);
    const least = Math.max(1, (view[1] - view[0]) / 8);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
    for (let index = 0; index < 10; index++) {
      const round = (Math.max(0, Math.ceil((view[0] - 0.5) / step)) + index) * step;
      const x = this.x(round + 0.5);
      if (x > RIGHT || x + 3.5 * grouped(round).length > FULL) break;
      frame += through([[x, bottom], [x, bottom + 4]]);
      this.text([x, bottom + 15], grouped(round), "middle", { class: "tick" });
    }
    this.stroke(frame, GREY);
    this.text([(left + RIGHT) / 2, bottom + 35], "round", "middle");
    const middle = (TOP + bottom) / 2;
    this.text([13, middle], "station", "middle", { transform: `rotate(-90 13 ${middle})` });
  }

  drawStages() {
    let [bands, edges] = ["", ""];
    const names = [];
    this.part.stages.forEach(([round, name], index, stages) => {
      const x = Math.max(this.left, this.x(round));
      const width = Math.min(RIGHT, this.x(stages[index + 1]?.[0] ?? Infinity)) - x;
      if (width < 4) return;
      bands += rectangle(x, 6, width - 1.5, 18);
      edges += through([[x, TOP], [x, this.bottom]]);
      if (width >= 5.7 * name.length + 6) names.push([x, name]);
    });
    this.fill(bands, "#e9ebee");
    this.stroke(edges, "#cfd3d8");
    for (const [x, name] of names) this.text([x + 3, 14.5], name, "start", { "font-size": 11 });
  }

  drawStates() {
    const { marks, wedge } = this.setting;
    const size = Math.min(this.width, this.height);
    const gap = size >= 6 ? 0.5 : 0;
    const [patches, signs] = [marks.map(() => ""), marks.map(() => "")];
    let [links, wedges] = ["", ""];
    for (const each of this.rounds) {
      const { round } = each;
      for (const [first, count, mark] of each.cells) {
        const [top, bottom] = [this.y(first), this.y(first + count)];
        if (bottom === top) continue;
        const [width, height] = [this.width, bottom - top].map((side) => Math.max(1, side - 2 * gap));
        patches[mark] += rectangle(this.x(round) + gap, top + gap, width, height);
        if (size < 6 || !marks[mark].sign) continue;
        for (const station of this.rows.slice(this.above[first], this.above[first + count])) {
          signs[mark] += shape(marks[mark].sign[0], this.centre(round, station), 0.24 * size);
        }
      }
      const ends = [stationIn(each, TRANSMITTING), stationIn(each, DELIVERED, ADOPTED)];
      if (size >= 4 && ends[1] !== undefined) links += through(ends.map((end) => this.centre(round, end)));
      for (const { source } of each.inject) {
        if (size < 2 || !this.hasRow(source)) continue;
        wedges += shape(wedge, [this.x(round + 0.5), this.y(source) + 3], clamp(0.3 * size, 2, 3.2));
      }
    }
    marks.forEach(({ colour, sign }, mark) => {
      this.fill(patches[mark], colour);
      if (sign) this.fill(signs[mark], sign[1]);
      if (mark === LISTENING) this.stroke(links, "#a9b3bf", 0.8);
    });
    this.stroke(wedges, "#fff", 1.5);
    this.fill(wedges, INK);
  }

  // A line along the row of whichever station holds the packet.
  drawJourney() {
    const { source, destination, injected, delivered, adoptions, dropped } = this.followed;
    let holder = source;
    const points = [this.centre(injected, holder)];
    for (const [round, taker] of delivered === null ? adoptions : [...adoptions, [delivered, destination]]) {
      points.push(this.centre(round, holder), this.centre(round, taker));
      holder = taker;
    }
    if (delivered === null) points.push(this.centre(dropped?.[0] ?? this.setting.end, holder));
    for (const each of points) each[0] = clamp(each[0], 0, FULL);
    const ring = delivered === null ? "" : shape([], points.at(-1), 7);
    const path = through(points) + shape([], points[0], 3) + ring;
    this.stroke(path, "#fff", 4.5);
    this.stroke(path, FOLLOWED, 2.2).id = "way";
  }

  // Returns the y below it.
  drawLegend() {
    let [x, y] = [62, this.bottom + 58];
    const key = (name, draw) => {
      if (x > FULL - 150) [x, y] = [62, y + 20];
      draw();
      x += 34 + this.text([x + 18, y], name).getComputedTextLength();
    };
    key("off", () => this.stroke(rectangle(x + 0.5, y - 6, 12, 12), GREY));
    for (const { name, colour, sign } of this.setting.marks) {
      key(name, () => {
        this.fill(rectangle(x, y - 6.5, 13, 13), colour);
        if (sign) this.fill(shape(sign[0], [x + 6.5, y], 3), sign[1]);
      });
    }
    key("injected", () => this.fill(shape(this.setting.wedge, [x + 6.5, y], 3.2), INK));
    if (this.followed) {
      key(`packet ${this.followed.id}`, () => this.stroke(through([[x, y], [x + 14, y]]), FOLLOWED, 2.2));
    }
    return y + 14;
  }

  // Outlines a round, or none.
  pointAt(round) {
    const outline = round === undefined ? "" : rectangle(this.x(round), TOP, this.width, this.bottom - TOP);
    this.cursor.setAttribute("d", outline);
  }
}
