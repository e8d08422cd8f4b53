// Draws the timeline for any view, step for step as src/run/still.rs draws it for the first one.
// The constants, the marks and the legends come from there, in the page's data.
"use strict";
const point = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const through = (points) => `M${points.map(point).join("L")}`;
const rectangle = (x, y, w, h) => `M${point([x, y])}h${w.toFixed(1)}v${h.toFixed(1)}H${x.toFixed(1)}z`;

// A shape without corners is a circle.
function shape(corners, [x, y], r) {
  if (corners.length) return `${through(corners.map(([dx, dy]) => [x + dx * r, y + dy * r]))}z`;
  const arc = (to) => `A${point([r, r])} 0 0 0 ${point([to, y])}`;
  return `M${point([x - r, y])}${arc(x + r)}${arc(x - r)}z`;
}

class Picture {
  // `view` is [from, to) in rounds, and need not be whole. The picture is `full` wide.
  constructor(svg, setting, excerpt, view, followed, full) {
    const { layout } = setting;
    Object.assign(this, { svg, setting, layout, excerpt, view, followed, full });
    this.records = excerpt.records.filter(({ round }) => round + 1 > view[0] && round < view[1]);
    this.rows = this.chooseRows();
    // A phone has no room for endpoints' names.
    this.labels = full > 2 * layout.PHONE ? setting.labels : [];
    this.left = this.labels.length ? layout.LEFT_OF_NAMED : layout.LEFT;
    this.right = full - layout.MARGIN;
    this.top = layout.BANDS_TOP + excerpt.levels * layout.BAND_PITCH + 2;
    this.width = (this.right - this.left) / (view[1] - view[0]);
    this.height = Math.min(layout.ROW_HEIGHT, layout.GRID_HEIGHT / this.rows.length);
    this.bottom = this.top + this.rows.length * this.height;

    svg.replaceChildren();
    this.layer = svg;
    this.add("rect", { width: "100%", height: "100%", fill: "#fff" });
    this.drawAxes();
    const [x, width, height] = [this.left, this.right - this.left, this.bottom];
    this.layer = this.add("svg", { x, y: 0, width, height, viewBox: `${x} 0 ${width} ${height}` });
    this.drawStages();
    this.drawStates();
    if (followed) this.drawJourney();
    this.veil = this.add("path", { class: "overlay", fill: "#fff", opacity: 0.72 });
    this.pointer = this.add("path", { class: "overlay", fill: "none", stroke: layout.GREY });
    this.layer = svg;
    this.cursor = this.add("path", { class: "overlay", id: "cursor", fill: "none", stroke: layout.INK, "stroke-width": 1.8 });
    const end = Math.ceil(this.drawLegend());
    svg.setAttribute("viewBox", `0 0 ${full} ${end}`);
    svg.setAttribute("width", full);
    svg.setAttribute("height", end);
  }

  chooseRows() {
    const { setting, layout: { CROWD, MOST_ROWS } } = this;
    const rows = new Set();
    for (const [first, count] of this.records.flatMap((record) => record.cells)) {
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
  y(station) { return this.top + this.above[station] * this.height; }
  hasRow(station) { return this.above[station + 1] > this.above[station]; }
  centre(round, station) { return [this.x(round + 0.5), this.y(station) + this.height / 2]; }
  roundAt(x) { return this.view[0] + (x - this.left) / this.width; }

  cellAt({ x, y }) {
    const station = this.rows[Math.floor((y - this.top) / this.height)];
    if (x < this.left || x >= this.right || station === undefined) return undefined;
    return { round: Math.floor(this.roundAt(x)), station };
  }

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
    const { left, right, top, bottom, view, height, layout: { GRID, GREY, DIGIT_WIDTH } } = this;
    let lines = "";
    this.rows.forEach((station, row) => {
      if (height >= 6) lines += through([[left, this.y(station)], [right, this.y(station)]]);
      if (row % Math.ceil(14 / height)) return;
      this.text([left - 7, this.centre(0, station)[1]], this.labels[station] ?? `${station}`, "end");
    });
    this.stroke(lines, GRID);
    let frame = rectangle(left, top, right - left, bottom - top);
    const tickWidth = DIGIT_WIDTH * (grouped(Math.ceil(view[1])).length + 2);
    const mostTicks = this.full === this.layout.FULL ? 8 : Math.min(8, (right - left) / tickWidth);
    const least = Math.max(1, (view[1] - view[0]) / mostTicks);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
    for (let index = 0; index < 10; index++) {
      const round = (Math.max(0, Math.ceil((view[0] - 0.5) / step)) + index) * step;
      const x = this.x(round + 0.5);
      if (x > right || x + (DIGIT_WIDTH * grouped(round).length) / 2 > this.full) break;
      frame += through([[x, bottom], [x, bottom + 4]]);
      this.text([x, bottom + 15], grouped(round), "middle", { class: "tick" });
    }
    this.stroke(frame, GREY);
    this.text([(left + right) / 2, bottom + 35], "round", "middle");
    const middle = (top + bottom) / 2;
    this.text([13, middle], "station", "middle", { transform: `rotate(-90 13 ${middle})` });
  }

  drawStages() {
    const { BANDS_TOP, BAND_PITCH, STAGE_LETTER_WIDTH, STAGE_BAND, STAGE_EDGE } = this.layout;
    let bands = "";
    let edges = "";
    const names = [];
    for (const { level, first, end, name } of this.excerpt.bands) {
      const x = Math.max(this.left, this.x(first));
      const y = BANDS_TOP + level * BAND_PITCH;
      const width = Math.min(this.right, this.x(end)) - x;
      if (width < 4) continue;
      bands += rectangle(x, y, width - 1.5, BAND_PITCH - 2);
      edges += through([[x, this.top], [x, this.bottom]]);
      if (width >= STAGE_LETTER_WIDTH * [...name].length + 6) names.push([[x + 3, y + 8.5], name]);
    }
    this.fill(bands, STAGE_BAND);
    this.stroke(edges, STAGE_EDGE);
    for (const [place, name] of names) this.text(place, name, null, { "font-size": 11 });
  }

  drawStates() {
    const { marks, layout: { WEDGE, LINK, INK } } = this.setting;
    const size = Math.min(this.width, this.height);
    const gap = size >= 6 ? 0.5 : 0;
    const patches = marks.map(() => "");
    const signs = marks.map(() => "");
    let links = "";
    let wedges = "";
    for (const each of this.records) {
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
      if (size >= 4 && !ends.includes(undefined)) links += through(ends.map((end) => this.centre(round, end)));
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
    const last = this.setting.is_broadcast ? source : destination;
    let holder = source;
    const points = [this.centre(injected, holder)];
    for (const [round, receiver] of delivered === null ? adoptions : [...adoptions, [delivered, last]]) {
      points.push(this.centre(round, holder), this.centre(round, receiver));
      holder = receiver;
    }
    if (delivered === null) points.push(this.centre(dropped?.[0] ?? this.setting.end, holder));
    for (const each of points) each[0] = clamp(each[0], 0, this.full);
    const ring = delivered === null ? "" : shape([], points.at(-1), 7);
    const path = through(points) + shape([], points[0], 3) + ring;
    this.stroke(path, "#fff", 4.5);
    this.stroke(path, this.layout.FOLLOWED, 2.2).id = "way";
  }

  // Returns the y below the legend.
  drawLegend() {
    const top = this.bottom + this.layout.LEGEND_GAP;
    const { markup, left, height } = this.setting.legends.find(({ width }) => width <= this.full);
    // The legend has only the program's own words.
    this.add("g", { transform: `translate(0 ${top})` }).innerHTML = markup;
    if (!this.followed) return top + height + 4;
    const { id, source, destination, injected } = this.followed;
    const y = top + height + 10;
    this.stroke(through([[left, y], [left + 14, y]]), this.layout.FOLLOWED, 2.2);
    this.text([left + 18, y], `packet ${id}, injected at ${source} for ${destination} in round ${grouped(injected)}`);
    return y + 14;
  }

  // The outline of a round, as far as it is in view.
  column(round) {
    const [from, to] = [round, round + 1].map((edge) => clamp(this.x(edge), this.left, this.right));
    return to > from ? rectangle(from, this.top, to - from, this.bottom - this.top) : "";
  }

  // Outlines a round faintly, or none.
  pointAt(round) {
    this.pointer.setAttribute("d", round === undefined ? "" : this.column(round));
  }

  // Outlines a round, and makes the later ones pale if they are `veiled`.
  drawCursor(round, veiled) {
    this.cursor.setAttribute("d", this.column(round));
    const x = clamp(this.x(round + 1), this.left, this.right);
    this.veil.setAttribute("d", veiled ? rectangle(x, this.top + 1, this.right - x, this.bottom - this.top - 2) : "");
  }
}
