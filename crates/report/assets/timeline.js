// The timeline's state and its controls.
"use strict";

// Tells of each move of its cursor with the event "cursor", and of a click in a row with "station".
class Timeline extends EventTarget {
  static LEAST_ROUNDS = 8;
  // How wide a round is at first, at least, on a screen that is too narrow for the whole view.
  static NARROW_CELL = 16;
  // At the speed for reading, the milliseconds that a round stays, and those that each word adds.
  static ROUND_TIME = 600;
  static WORD_TIME = 180;

  // On a wide screen, the picture is `magnification` times its usual size. A round is at first
  // `cellWidth` wide, if that is given.
  constructor({ magnification = 1, cellWidth } = {}) {
    super();
    Object.assign(this, { magnification, cellWidth });
    this.figure = byId("timeline");
    this.svg = this.figure.querySelector("svg");
    this.listenToControls();
    this.listenToPointer();
    addEventListener("resize", () => this.picture && this.picture.full !== this.width() && this.pan(0));
  }

  // Shows a run from the start of its range called `title`, or else of its first.
  load({ setting, windows }, title) {
    this.setting = setting;
    setting.marks.forEach(({ key }, index) => (Mark[key] = index));
    this.panel = new Panel(setting);
    this.excerpts = windows.map((each) => new Excerpt(each));
    for (const excerpt of this.excerpts) {
      excerpt.button = element("button", "", excerpt.title);
      excerpt.button.title = `Rounds ${excerpt.span.map(grouped).join(" to ")}`;
      excerpt.button.addEventListener("click", () => this.choose(excerpt));
    }
    byId("ranges").replaceChildren(...this.excerpts.map((excerpt) => excerpt.button));
    this.choose(this.excerpts.find((excerpt) => excerpt.title === title) ?? this.excerpts[0]);
  }

  // Shows a changed run at the same place, following the packet `id` if there is one.
  reload(data, id) {
    const { view, cursor } = this;
    this.load(data);
    this.setFollowed(this.excerpt.packets.get(id));
    this.show(view[0], view[1] - view[0]);
    this.playTo(cursor);
  }

  choose(excerpt) {
    this.pause();
    this.excerpt = excerpt;
    for (const each of this.excerpts) each.button.setAttribute("aria-pressed", each === excerpt);
    Object.assign(byId("position"), { min: excerpt.first, max: excerpt.last });
    this.setFollowed(excerpt.packets.get(excerpt.follow));
    const [first, last] = excerpt.view;
    this.cursor = Math.max(first, this.followed?.injected ?? 0);
    // Whether the rounds after the cursor are pale, as they are once it has been played or stepped.
    this.isVeiled = false;
    const length = Math.min(last + 1 - first, this.fittingRounds());
    this.show(Math.max(first, this.cursor - Math.floor(length / 3)), length);
    this.moveTo(this.cursor);
  }

  // The picture's width in its own units.
  width() {
    const { FULL, PHONE } = this.setting.layout;
    const room = this.figure.clientWidth;
    return clamp(Math.floor(room > 2 * PHONE ? room / this.magnification : room), PHONE, FULL);
  }

  // The most rounds to show unasked.
  fittingRounds() {
    const { FULL, LEFT, MARGIN, PHONE } = this.setting.layout;
    const width = this.width();
    if (width === FULL || (this.followed && width > 2 * PHONE)) return Infinity;
    return Math.floor((width - LEFT - MARGIN) / (this.cellWidth ?? Timeline.NARROW_CELL));
  }

  // Shows `length` rounds from `from`, as far as the range has them.
  show(from, length) {
    const { first, last } = this.excerpt;
    length = Math.min(Math.max(length, Timeline.LEAST_ROUNDS), last + 1 - first);
    from = clamp(from, first, last + 1 - length);
    this.view = [from, from + length];
    this.picture = new Picture(this.svg, this.setting, this.excerpt, this.view, this.followed, this.width());
    this.picture.drawCursor(this.cursor, this.isVeiled);
  }

  get shown() { return this.view[1] - this.view[0]; }

  pan(share) { this.show(this.view[0] + share * this.shown, this.shown); }

  // The round `fixed` stays where it is. By default that is the cursor's, if it is in view.
  zoom(factor, fixed) {
    const [from, to] = this.view;
    fixed ??= from <= this.cursor && this.cursor < to ? this.cursor + 0.5 : (from + to) / 2;
    factor = Math.max(factor, Timeline.LEAST_ROUNDS / this.shown);
    this.show(fixed - (fixed - from) * factor, this.shown * factor);
  }

  moveTo(round) {
    this.cursor = clamp(round, this.excerpt.first, this.excerpt.last);
    byId("position").value = this.cursor;
    for (const [id, target] of Object.entries(this.jumps())) byId(id).disabled = target === undefined;
    this.picture.drawCursor(this.cursor, this.isVeiled);
    this.preview();
    this.dispatchEvent(new Event("cursor"));
  }

  // Tells of the round under the pointer, or without one of the cursor's.
  preview(round) {
    this.picture.pointAt(round);
    this.panel.show(this.excerpt, round ?? this.cursor, this.followed);
  }

  // Moves the cursor as playing does, and the view with it.
  playTo(round) {
    this.isVeiled = true;
    this.moveTo(round);
    const place = this.cursor - this.view[0];
    const edge = Math.floor(0.8 * this.shown);
    if (place < 0 || place >= this.shown) this.show(this.cursor - Math.floor(this.shown / 4), this.shown);
    else if (place > edge) this.show(this.cursor - edge, this.shown);
  }

  // The round to which each button leads, if there is one.
  jumps() {
    const { stageStarts, deliveries } = this.excerpt;
    const before = (rounds) => rounds.findLast((round) => round < this.cursor && this.excerpt.has(round));
    const after = (rounds) => rounds.find((round) => round > this.cursor && this.excerpt.has(round));
    return {
      back: before([this.cursor - 1]),
      step: after([this.cursor + 1]),
      "previous-stage": before(stageStarts),
      "next-stage": after(stageStarts),
      "previous-delivery": before(deliveries),
      "next-delivery": after(deliveries),
    };
  }

  jump(id) {
    this.pause();
    this.playTo(this.jumps()[id] ?? this.cursor);
  }

  // Plays up to the end of the followed packet's way, or else of the range.
  play() {
    if (this.cursor === this.excerpt.last) this.playTo(this.excerpt.first);
    this.playTo(this.cursor);
    byId("story").scrollIntoView({ block: "nearest" });
    const advance = () => {
      this.playTo(this.cursor + 1);
      if ([this.excerpt.last, this.followed?.ended].includes(this.cursor)) this.pause();
      else this.setTimer(setTimeout(advance, this.stay()));
    };
    this.setTimer(setTimeout(advance, Math.min(this.stay(), Timeline.ROUND_TIME)));
  }

  // The milliseconds that playing stays in the cursor's round.
  stay() {
    const speed = Number(byId("speed").value);
    if (speed) return 1000 / speed;
    const sentences = this.excerpt.byRound.get(this.cursor)?.sentences ?? [];
    const words = sentences.flatMap(({ text }) => text.split(" "));
    return Timeline.ROUND_TIME + Timeline.WORD_TIME * words.length;
  }

  pause() { this.setTimer(undefined); }

  setTimer(timer) {
    clearTimeout(this.timer);
    this.timer = timer;
    byId("play").textContent = timer ? "Pause" : "Play";
    // A screen reader could not keep up.
    byId("story").setAttribute("aria-live", timer ? "off" : "polite");
  }

  setFollowed(packet) {
    this.followed = packet;
    byId("follow").value = packet?.id ?? "";
    byId("journey").textContent = packet ? this.panel.journey(packet) : "";
  }

  // Follows the packet `id` from its injection, or from as early as the page has it.
  // Returns whether the page has that packet.
  follow(id) {
    const homes = [this.excerpt, ...this.excerpts].filter((each) => each.packets.has(id));
    const home = homes.find((each) => each.has(each.packets.get(id).injected)) ?? homes[0];
    if (home && home !== this.excerpt) this.choose(home);
    this.pause();
    this.setFollowed(home?.packets.get(id));
    if (home) {
      this.cursor = Math.max(this.followed.injected, home.first);
      const way = (this.followed.ended ?? this.setting.end) + 8 - this.cursor;
      this.show(this.cursor - 2, Math.min(Math.max(way, Math.min(this.shown, 40)), this.fittingRounds()));
    } else {
      this.pan(0);
    }
    this.moveTo(this.cursor);
    return home !== undefined;
  }

  // A click moves the cursor. One on the cursor follows the packet that was injected in that cell,
  // or else the round's. If the cell has both, the next click follows the other, and then none.
  click({ round, station }) {
    this.pause();
    this.dispatchEvent(new CustomEvent("station", { detail: station }));
    if (round !== this.cursor) return this.moveTo(round);
    const record = this.excerpt.byRound.get(round);
    const injected = record?.inject.find((packet) => packet.source === station);
    const hop = [Mark.Transmitting, Mark.Delivered, Mark.Adopted];
    const takesPart = record && hop.some((mark) => stationIn(record, mark) === station);
    const choices = takesPart ? [record.packet, injected] : [injected ?? record?.packet];
    if (choices.some(Boolean)) this.follow(choices.find((packet) => packet && packet !== this.followed)?.id);
  }

  listenToControls() {
    const jump = (id, key) => [id, key, () => this.jump(id)];
    const actions = [
      ["play", " ", () => (this.timer ? this.pause() : this.play())],
      jump("back", "arrowleft"),
      jump("step", "arrowright"),
      jump("previous-stage", "shift s"),
      jump("next-stage", "s"),
      jump("previous-delivery", "shift d"),
      jump("next-delivery", "d"),
      ["earlier", "shift arrowleft", () => this.pan(-0.5)],
      ["later", "shift arrowright", () => this.pan(0.5)],
      ["zoom-in", "+", () => this.zoom(0.5)],
      ["zoom-out", "-", () => this.zoom(2)],
      ["whole", "0", () => this.show(0, Infinity)],
    ];
    for (const [id, , act] of actions) byId(id).addEventListener("click", act);
    document.addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase();
      // Some keyboards need Shift for + or 0.
      const named = (name) => actions.find((action) => action[1] === name);
      const action = (event.shiftKey && named(`shift ${key}`)) || named(key);
      if (!action || !this.takes(event)) return;
      event.preventDefault();
      action[2]();
    });
    this.figure.addEventListener("click", ({ target, detail }) => {
      if (target.dataset.packet) this.follow(Number(target.dataset.packet));
      // After the mouse has pressed a button, Space should play and not press it again.
      if (target.matches("button") && (detail > 0 || !target.isConnected)) this.svg.focus({ preventScroll: true });
    });
    byId("speed").addEventListener("change", () => this.timer && this.play());
    byId("position").addEventListener("input", ({ target }) => {
      this.pause();
      this.playTo(target.valueAsNumber);
    });
    byId("follow").addEventListener("change", ({ target }) => {
      const typed = target.value.replace(/[#,\s]/g, "");
      if (!this.follow(typed ? Number(typed) : undefined) && typed) {
        byId("journey").textContent = `Packet ${typed} is not in the rounds that this page keeps.`;
      }
    });
  }

  // Whether a key is for the timeline: that is in sight, and nothing else has a use for the key.
  takes({ target, key, ctrlKey, metaKey, altKey }) {
    const { top, bottom } = this.figure.getBoundingClientRect();
    const others = key === " " ? "button, summary, select, input:not([type=range])" : "select, input:not([type=range])";
    return this.picture && bottom > 0 && top < innerHeight && !ctrlKey && !metaKey && !altKey && !target.matches(others);
  }

  listenToPointer() {
    const { svg } = this;
    const place = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const cellAt = (event) => this.picture.cellAt(place(event));
    let drag;

    svg.addEventListener("wheel", (event) => {
      const isAcross = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (!cellAt(event) || !(isAcross || event.ctrlKey)) return;
      event.preventDefault();
      const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      if (isAcross) this.pan((unit * event.deltaX) / this.picture.full);
      else this.zoom(Math.exp((unit * event.deltaY) / 400), this.picture.roundAt(place(event).x));
    }, { passive: false });

    svg.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      drag = { x: place(event).x, from: this.view[0], moved: false };
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      const distance = drag ? place(event).x - drag.x : 0;
      if (Math.abs(distance) > 4) drag.moved = true;
      if (drag?.moved) this.show(drag.from - distance / this.picture.width, this.shown);
      else if (event.pointerType === "mouse" && !this.timer) this.preview(cellAt(event)?.round);
    });
    svg.addEventListener("pointerup", (event) => {
      const cell = cellAt(event);
      if (drag && !drag.moved && cell) this.click(cell);
      drag = undefined;
    });
    svg.addEventListener("pointercancel", () => (drag = undefined));
    svg.addEventListener("pointerleave", () => this.preview());
  }
}
