// Joins the map to its legend, its panel, the time slider and the tables.
"use strict";

const PLAY_SECONDS = 20;
const byId = (id) => document.getElementById(id);

class PlanMap {
  constructor(plan) {
    this.plan = plan;
    // The wheel scrolls the page until the reader has clicked the map.
    const options = { zoomSnap: 0, minZoom: 2, maxZoom: 19, scrollWheelZoom: false, attributionControl: false };
    this.map = L.map("map", options);
    this.settings = {};
    this.showAll();
    this.scene = new Scene(this.map, plan, this.settings);
    this.details = new Details(plan, this.scene);
    this.addControls();
    this.readLegend();
    this.map.on("moveend", () => this.draw());
    this.map.on("resize", () => this.isWhole() && this.showAll());
    this.map.on("click", ({ containerPoint }) => this.select(this.scene.targetAt(containerPoint)));
    this.map.on("focus", () => this.map.scrollWheelZoom.enable()).on("blur", () => this.map.scrollWheelZoom.disable());
    byId("legend").addEventListener("change", () => this.readLegend());
    byId("main-corridors").append(...this.details.mainCorridors());
    byId("closed-key").hidden = !this.scene.closed.length && !this.scene.hazard.closures.length;
    byId("shut-key").hidden = !this.scene.hazard.closing.length;
    byId("hazard-bands")?.append(...this.scene.hazard.key());
    document.addEventListener("click", (event) => this.follow(event.target));
    document.addEventListener("keydown", ({ key, target }) => {
      if (key === "Escape") this.select(null);
      if (key === "Enter" && target.matches("tr")) this.follow(target);
    });
    addEventListener("beforeprint", () => this.setOnPaper(true));
    addEventListener("afterprint", () => this.setOnPaper(false));
    if (byId("player")) this.player = new Player(this);
    byId("map").ariaBusy = "false";
  }

  addControls() {
    const { credit, tiles } = this.plan;
    // Leaflet takes credits as markup.
    const escaped = (text) => element("span", {}, text).innerHTML;
    L.control.attribution({ prefix: false }).addTo(this.map).addAttribution(escaped(credit));
    if (!this.plan.drawn) L.control.scale({ imperial: false }).addTo(this.map);
    const home = element("a", { href: "#map-section", role: "button", title: "Show the whole plan" }, "⌂");
    L.DomEvent.on(home, "click", L.DomEvent.stop).on(home, "click", () => this.showAll());
    this.map.zoomControl.getContainer().append(home);
    this.tiles = L.tileLayer(tiles.address, { maxZoom: 19, opacity: 0.55, attribution: escaped(tiles.credit) });
    this.tiles.on(
      "tileerror",
      () => (byId("advice").textContent = "The street tiles did not load. Nothing else needs them."),
    );
  }

  draw() {
    this.scene.draw(this.onPaper ? 3 : Math.min(2, devicePixelRatio));
    this.explainWidths();
  }

  drawTraffic() {
    this.scene.drawTraffic();
    // A drawing's totals beside each road belong to the whole plan alone.
    if (this.plan.drawn && this.scene.sparse) this.scene.drawMarks();
    this.explainWidths();
  }

  explainWidths() {
    const { plan, scene, settings } = this;
    const most = scene.widest();
    let [when, widest] = ["At each road's busiest.", `${plan.amount(most)} ${plan.noun} in all`];
    if (plan.static) [when, widest] = ["", plan.rate(most)];
    if (settings.moment) [when, widest] = [`At ${plan.moment(settings.time)}.`, plan.rate(most)];
    const scale = most > TRACE ? `The widest lines carry ${widest}.` : "";
    byId("scale-note").textContent = `${when} ${scale}`;
    // The panel takes the key's place, so it has to give the scale of the routes that it picks out.
    const [note, text] = [byId("chosen-scale"), settings.routes && scale ? `Only its routes are shown. ${scale}` : ""];
    if (note && note.textContent !== text) note.textContent = text;
  }

  readLegend() {
    const { elements } = byId("legend");
    for (const box of byId("legend").querySelectorAll("[type=checkbox]")) this.settings[box.name] = box.checked;
    this.settings.view = elements.view.value;
    this.settings.simulation = Number(elements.simulation?.value);
    this.player?.update();
    for (const keys of document.querySelectorAll("[data-view]")) keys.hidden = keys.dataset.view !== this.settings.view;
    if (this.settings.tiles) this.tiles.addTo(this.map);
    else this.tiles.remove();
    this.draw();
  }

  /** Fit the map to some roads and points. */
  show(roads, points, maxZoom) {
    const box = boxAround(points);
    for (const road of roads) boxAround(this.plan.line(road), box);
    if (!Number.isFinite(box[0])) return;
    const corners = [box.slice(0, 2), box.slice(2)].map(([x, y]) => this.map.unproject([256 * x, 256 * y], 0));
    const padding = this.plan.drawn ? [70, 60] : [36, 28];
    this.map.fitBounds(corners, { padding, maxZoom, animate: false });
  }

  showAll() {
    const { roads, totals } = this.plan;
    const used = [...roads.id.keys()].filter((road) => totals.load[2 * road] + totals.load[2 * road + 1] > 0);
    const places = this.plan.places.flatMap((place) => (place.vehicles && !place.rings.length && place.centre) || []);
    const stranded = this.plan.demands.flatMap((demand) => (demand.stranded && (demand.centre ?? demand.left_at.flat())) || []);
    const caught = this.plan.caught.flatMap((point) => this.plan.point(point.junction));
    const isSketch = this.plan.drawn && roads.count <= SPARSE;
    this.show(used.length && !isSketch ? used : roads.id.keys(), [...places, ...stranded, ...caught], 18);
    this.wholeZoom = this.map.getZoom();
  }

  isWhole() {
    return Math.abs(this.map.getZoom() - this.wholeZoom) < 1e-6;
  }

  /** A click on a table's row, or on something in the panel. */
  follow(clicked) {
    if (clicked.closest("#details .close")) this.select(null);
    const link = clicked.closest("[data-target]");
    if (!link || (link.matches("tr") && String(getSelection()))) return;
    this.select(link.dataset.target, true);
    if (link.matches("tr")) byId("map-section").scrollIntoView({ block: "nearest" });
  }

  /** On a phone the panel is under the map, and on any screen its top may have been scrolled away. */
  revealPanel() {
    const [{ top }, { bottom }] = ["#details", "#details table"].map((part) =>
      document.querySelector(part).getBoundingClientRect(),
    );
    if (top < 0 || bottom > innerHeight) byId("map-section").scrollIntoView({ block: "nearest" });
  }

  select(target, goThere = false) {
    const chosen = target && this.details.of(target);
    byId("details").hidden = !chosen;
    byId("details").replaceChildren(...(chosen ? this.details.panel(chosen) : []));
    byId("details").parentNode.scrollTop = 0;
    // A demand that has no route is still all that is shown.
    this.settings.routes = chosen?.routes?.length || chosen?.unmoved ? chosen.routes : null;
    this.settings.chosen = chosen;
    if (chosen?.simulation !== undefined) this.showQueues(chosen);
    this.player?.update();
    if (chosen && goThere) {
      const driven = chosen.wide
        ? chosen.routes.flatMap((route) => Array.from(this.plan.arcsOf(route), (arc) => arc >> 1))
        : [];
      const closest = this.scene.sparse ? this.wholeZoom + 0.5 : Math.max(16.5, this.wholeZoom);
      this.show(new Set([...chosen.roads, ...driven]), chosen.points, closest);
    }
    this.draw();
    if (chosen) this.revealPanel();
  }

  showQueues({ simulation, time }) {
    const { elements } = byId("legend");
    [elements.view.value, elements.simulation.value] = ["queues", simulation];
    this.readLegend();
    this.player?.stop((this.player.slider.max * time) / this.plan.simulations[simulation].until);
  }

  /** Paper has another shape than the screen, and the browser will not wait for a redraw once it has begun. */
  setOnPaper(onPaper) {
    if (onPaper === Boolean(this.onPaper)) return;
    if (onPaper) this.before = { centre: this.map.getCenter(), zoom: this.map.getZoom(), bounds: this.map.getBounds() };
    const whole = this.isWhole();
    this.onPaper = onPaper;
    byId("map-section").classList.toggle("on-paper", onPaper);
    this.map.invalidateSize({ animate: false, pan: false });
    if (whole) this.showAll();
    else if (onPaper) this.map.fitBounds(this.before.bounds, { animate: false });
    if (!onPaper) this.map.setView(this.before.centre, this.before.zoom, { animate: false });
    this.draw();
    if (onPaper) this.scene.settle();
  }
}

/** The time slider. Until it is moved, the map shows the whole plan. */
class Player {
  constructor(owner) {
    Object.assign(this, { owner, plan: owner.plan, settings: owner.settings, slider: byId("slider") });
    this.slider.max = this.plan.discrete ? Math.ceil(this.plan.until) : 1000;
    this.slider.addEventListener("input", () => this.stop(Number(this.slider.value)));
    byId("whole").addEventListener("click", () => this.stop(null));
    byId("play").addEventListener("click", () => (this.frame ? this.stop(this.position) : this.play()));
    this.position = null;
    this.update();
  }

  /** Work out the moment that the slider shows, for the routes that are chosen. */
  update() {
    const { plan, settings, position, slider } = this;
    const routes = settings.routes ?? plan.routes.all;
    const { queues } = this.owner.scene;
    const until = (queues.simulation ?? plan).until;
    const time = plan.discrete && !queues.simulation ? Math.floor(position) : (until * position) / slider.max;
    Object.assign(settings, { time, moment: position === null ? null : plan.at(time, routes) });
    slider.value = plan.discrete ? Math.floor(position ?? 0) : (position ?? 0);
    slider.ariaValueText = byId("clock").textContent = position === null ? "Whole plan" : plan.moment(time);
    byId("whole").disabled = position === null;
    const [bar, text] = byId("tally").children;
    const parts = settings.moment ? (queues.simulation ? queues : this).tally() : [];
    const everyone = parts.reduce((sum, [part]) => sum + part, 0);
    [...bar.children].forEach((piece, i) => (piece.style.flex = parts[i]?.[0] / everyone || 0));
    const told = parts.filter(([, , isTold]) => isTold).map(([part, label]) => `${plan.amount(part)} ${label}`);
    text.textContent = told.join(" · ") || "Drag the slider to see any moment of the evacuation.";
  }

  /** Where everyone is, of the whole plan or of what is chosen: each part's size, its name, and whether it is told. */
  tally() {
    const { moment, time, routes, chosen } = this.settings;
    const unmoved = routes ? chosen.unmoved : this.plan.unmoved(this.plan.demands, this.plan.caught);
    const { points = [], caught = 0, cutOff = 0, offMap = 0 } = unmoved ?? {};
    const notYet = points.reduce((sum, { vehicles, last_departure: last }) => sum + vehicles * (time < last), 0);
    return [
      [moment.left + notYet, "waiting", true],
      [moment.moving, "on the way", true],
      [moment.arrived, "arrived", true],
      [Math.max(0, caught - notYet), "caught", caught > 0],
      [cutOff, "left behind", cutOff > 0],
      [offMap, "off the map", offMap > 0],
    ];
  }

  stop(position) {
    cancelAnimationFrame(this.frame);
    [this.frame, this.position, this.settings.shift] = [null, position, undefined];
    byId("play").textContent = "Play";
    this.update();
    this.owner.drawTraffic();
  }

  play() {
    const last = Number(this.slider.max);
    const [from, started] = [this.position === null || this.position >= last ? 0 : this.position, performance.now()];
    const advance = () => {
      const elapsed = (performance.now() - started) / 1000;
      this.position = from + (last * elapsed) / (this.plan.discrete ? Math.min(last, PLAY_SECONDS) : PLAY_SECONDS);
      if (this.position >= last) return this.stop(last);
      this.settings.shift = 30 * elapsed;
      this.update();
      this.owner.drawTraffic();
      this.frame = requestAnimationFrame(advance);
    };
    byId("play").textContent = "Pause";
    advance();
  }
}

unpack(byId("plan")).then((data) => new PlanMap(new Plan(data)));
