// The map's three sheets: the streets, the traffic on them, and the marks that stay while time passes.
"use strict";

const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const SPARSE = 600; // Roads. Up to here, each has room for an arrow.
const FULL = 0.97;
const TRACE = 1e-7; // A load under this is rounding.

const highest = (values) => values.reduce((most, value) => Math.max(most, value), TRACE);

class Scene {
  constructor(map, plan, settings) {
    Object.assign(this, { map, plan, settings });
    [this.ground, this.traffic, this.marks] = [0, 1, 2].map(() => new Sheet(map));
    const { roads } = plan;
    this.mostVehicles = highest(plan.totals.load);
    this.mostSaved = highest(roads.saved_capacity.filter((capacity) => capacity < 1e12));
    this.mostWaiting = highest([...plan.totals.waiting.values()]);
    this.usedArcs = [...plan.totals.load.keys()].filter((arc) => plan.totals.load[arc] > TRACE);
    this.mostRates = new WeakMap();
    this.closed = [...roads.id.keys()].filter(
      (road) => roads.open_capacity[road] < 0.999 * plan.capacity_factor * roads.capacity[road] - 1e-3,
    );
    this.corridorOf = new Map(plan.corridors.flatMap((corridor, i) => corridor.roads.map((road) => [road, i])));
    this.sparse = roads.count <= SPARSE;
    this.hazard = new Hazard(this);
    this.signposts = new Signposts(this);
    this.queues = new Queues(this);
  }

  /** Draw everything for the map's present view. */
  draw(sharpness) {
    this.sharpness = sharpness;
    this.ground.reset(sharpness);
    const { roads } = this.plan;
    this.visible = [...roads.id.keys()].filter((road) => this.ground.touches(roads.boxes, 4 * road));
    // The more roads there are in view, the finer each must be.
    this.boldest = Math.max(4.5, Math.min(11, 19 - 3 * Math.log10(this.visible.length + 1)));
    const { load } = (this.whole = this.settings.routes ? this.plan.total(this.settings.routes) : this.plan.totals);
    const isDriven = (road) => !this.settings.routes || this.oncoming(2 * road).some((arc) => load[arc] > TRACE);
    this.corridorsInUse = new Set(this.plan.corridors.filter((corridor) => corridor.roads.some(isDriven)));
    this.drawGround();
    this.drawTraffic();
    this.drawMarks();
  }

  /** Chromium prints a canvas that still holds strokes, not pixels, on white, which hides those below it. */
  settle() {
    for (const sheet of [this.ground, this.traffic, this.marks])
      sheet.pen.drawImage(sheet.canvas, 0, 0, 1, 1, 0, 0, 1, 1);
  }

  drawMarks() {
    this.marks.reset(this.sharpness);
    this.hotspots = new Labels(this).draw();
    this.signposts.drawPosts();
  }

  lines(roads, backwards = false) {
    return roads.map((road) => this.ground.pixels(this.plan.line(road), backwards));
  }

  rings(area) {
    return area.rings.map((ring) => this.ground.pixels(ring));
  }

  /** Each road once, whichever of its directions comes first. */
  isFirstDirection(road) {
    return this.plan.roads.opposite[road] < 0 || this.plan.roads.opposite[road] > road;
  }

  drawGround() {
    const { ground, plan, settings } = this;
    const demands = settings.demands ? plan.demands.filter((demand) => demand.rings.length) : [];
    this.signposts.drawSectors();
    for (const demand of demands) ground.fill(this.rings(demand), colour("demand-fill"));
    for (const demand of settings.demands ? plan.demands.filter((each) => each.off_rings.length) : []) {
      const rings = this.rings({ rings: demand.off_rings });
      ground.fill(rings, this.hatching());
      ground.stroke(rings, `${colour("closed")}80`, 1);
    }
    for (const place of settings.shelters ? plan.places : []) {
      ground.fill(this.rings(place), `${colour("safe")}30`);
      ground.stroke(this.rings(place), `${colour("safe")}90`, 1);
    }
    const streets = this.visible.filter((road) => this.isFirstDirection(road));
    for (const [rank, grey, share] of [
      [2, "#d9dbdc", 0.13],
      [1, "#c3c8cc", 0.2],
      [0, "#b4bac0", 0.28],
    ]) {
      const ranked = streets.filter((road) => plan.roads.rank[road] === rank);
      ground.stroke(this.lines(ranked), grey, share * this.boldest);
    }
    for (const demand of demands) ground.stroke(this.rings(demand), colour("demand-edge"), 1);
    if (settings.chosen) {
      ground.fill(this.rings(settings.chosen), `${colour("waiting")}55`);
      ground.stroke(this.rings(settings.chosen), colour("demand-ink"), 2.5);
      ground.stroke(this.lines(settings.chosen.roads), INK, 2 * this.boldest + 10);
      ground.stroke(this.lines(settings.chosen.roads), "#fff", 2 * this.boldest + 7);
    }
    if (settings.corridors && !this.queues.simulation) {
      const strokes = new Strokes();
      for (const [road, number] of this.corridorOf) {
        const width = this.roadWidth(road) + Math.max(4, 0.7 * this.boldest);
        strokes.add(Number(this.corridorsInUse.has(plan.corridors[number])), width, this.lines([road])[0]);
      }
      strokes.draw(ground, ["#fbe0bd", colour("reversed")]);
    }
    if (settings.view === "saved") this.drawSaved();
  }

  /** For where people live whom the plan leaves out. It stays at every moment, since they never leave. */
  hatching() {
    const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
    const pen = tile.getContext("2d");
    pen.strokeStyle = `${colour("closed")}70`;
    pen.stroke(new Path2D("M0 8 8 0"));
    return this.ground.pen.createPattern(tile, "repeat");
  }

  /** The load of the widest line, among the routes that are shown: a rate at a moment, and otherwise vehicles. */
  widest() {
    const { plan, mostRates } = this;
    const { routes, moment } = this.settings;
    if (!moment) return routes ? highest(this.whole.load) : this.mostVehicles;
    const shown = routes ?? plan.routes.all;
    if (!mostRates.has(shown)) {
      const peaks = routes ? [...plan.peaks(routes).values()] : this.usedArcs.map((arc) => plan.peak(arc));
      mostRates.set(shown, highest(peaks));
    }
    return mostRates.get(shown);
  }

  width(share) {
    return Math.round(2 * (0.9 + (this.boldest - 0.9) * Math.min(1, share) ** 0.6)) / 2;
  }

  /** The arcs that run the other way along the same line. */
  oncoming(arc) {
    const opposite = this.plan.roads.opposite[arc >> 1];
    return opposite < 0 ? [arc ^ 1] : [arc ^ 1, 2 * opposite + (arc & 1)];
  }

  /** Of a road's traffic in both directions, over the whole plan. */
  roadWidth(road) {
    const { load } = this.plan.totals;
    const used = [2 * road, ...this.oncoming(2 * road)].filter((arc) => load[arc] > TRACE);
    // Where there are two flows, each keeps to its own side of the line.
    const widest = this.width(Math.max(0, ...used.map((arc) => load[arc])) / this.mostVehicles);
    return used.length > 1 ? 2 * widest + this.boldest / 5 : widest;
  }

  capacity(arc) {
    const [{ roads }, road] = [this.plan, arc >> 1];
    if (arc & 1) return this.plan.efficiency * roads.reversed_capacity[road];
    return roads.open_capacity[road] - roads.reversed_capacity[road] + roads.gained_capacity[road];
  }

  drawSaved() {
    const { roads } = this.plan;
    const strokes = new Strokes();
    for (const road of this.visible) {
      const [saved, open] = [roads.saved_capacity[road], roads.open_capacity[road]];
      if (open <= 1e-3) continue;
      const level = saved >= 0.999 * open ? 0 : saved > (1 - FULL) * open ? 1 : 2;
      const width =
        level === 2
          ? this.boldest / 4
          : this.width(saved / this.mostSaved) * (roads.rank[road] < 2 || level ? 0.5 : 0.2);
      const line = this.ground.pixels(this.plan.line(road), false, roads.opposite[road] < 0 ? 0 : width / 2 + 0.2);
      strokes.add(level, width, line);
    }
    strokes.draw(this.ground, ["free", "shared", "spent"].map(colour));
  }

  drawTraffic() {
    const { traffic, plan, settings } = this;
    const { routes, moment, shift } = settings;
    traffic.reset(this.sharpness);
    const state = moment ?? this.whole;
    if (this.queues.simulation) {
      this.hazard.drawBelow();
      this.queues.draw();
      return;
    }
    if (moment && settings.demands) {
      for (const [demand, vehicles] of moment.demands) {
        const { stranded, vehicles: all } = plan.demands[demand];
        const alpha = Math.round((150 * (vehicles + stranded)) / (all ?? Infinity)) || 0;
        traffic.fill(this.rings(plan.demands[demand]), colour("waiting") + alpha.toString(16).padStart(2, "0"));
      }
    }
    this.hazard.drawBelow();
    if (settings.view === "traffic" && routes) {
      const others = this.usedArcs.map((arc) => arc >> 1).filter((road) => traffic.touches(plan.roads.boxes, 4 * road));
      traffic.stroke(this.lines(others), "#c9dceb", this.boldest / 4);
    }
    if (settings.view === "traffic" || routes) this.drawLoads(state.load, moment, shift);
    if (settings.demands) this.drawWaiting(state.waiting);
    this.hazard.drawAbove();
  }

  /** Circles at the loading points, unless they would bury the roads, or the demands' outlines say enough. */
  drawWaiting(waiting) {
    const { traffic, plan, settings } = this;
    const outlined = plan.demands.every((demand) => demand.rings.length);
    const points = [...waiting].map(([junction, vehicles]) => [traffic.pixel(plan.point(junction)), vehicles]);
    const inView = points.filter(([at]) => traffic.inView(at, -MARGIN));
    if (inView.length > 600 || (outlined && !settings.routes && !settings.moment)) return;
    const largest = Math.min(plan.drawn ? 13 : 9, 70 / Math.sqrt(inView.length));
    for (const [at, vehicles] of inView.filter(([, vehicles]) => vehicles > 1e-3)) {
      const radius = (this.sparse && plan.drawn ? 13 : 1) + largest * Math.sqrt(vehicles / this.mostWaiting);
      traffic.symbol(at, radius, colour("waiting"), { rim: `${colour("demand-ink")}a0` });
    }
  }

  /** Loads are rates at a moment, and otherwise vehicles, coloured by the road's busiest moment. */
  drawLoads(load, moment, shift) {
    const { traffic, plan } = this;
    const most = this.widest();
    // How full a road is depends on everyone on it, and not only on the routes that are shown.
    const everyone = moment && this.settings.routes ? plan.at(this.settings.time, plan.routes.all).load : load;
    const strokes = new Strokes();
    const arrows = [];
    for (const arc of this.usedArcs) {
      const road = arc >> 1;
      if (load[arc] <= 1e-4 || !traffic.touches(plan.roads.boxes, 4 * road)) continue;
      const use = (moment ? everyone[arc] : plan.peak(arc)) / this.capacity(arc);
      const width = this.width((this.settings.routes ? 0.6 : 1) * (load[arc] / most));
      const shared = this.oncoming(arc).some((other) => plan.totals.load[other] > TRACE);
      // Borrowed lanes that keep their own transit time run beside the road's own.
      const opposite = plan.roads.opposite[road];
      const beside = opposite >= 0 && plan.totals.load[2 * opposite + 1 - (arc & 1)] > TRACE;
      const side = beside && arc & 1 ? -1 : Number(shared || beside);
      const line = traffic.pixels(plan.line(road), arc & 1, side * (width / 2 + this.boldest / 10));
      const level = use >= FULL ? 2 : use > 0.5 ? 1 : 0;
      strokes.add(level, width, line);
      const marked =
        this.settings.corridors && this.oncoming(arc).some((other) => this.corridorOf.has(other >> 1) && !shared);
      if ((width >= 2 || this.sparse) && (!marked || shift !== undefined)) arrows.push({ line, width, level });
    }
    const colours = ["light", "busy", "full"].map(colour);
    strokes.draw(traffic, colours);
    if (shift !== undefined) {
      traffic.stroke(
        arrows.map(({ line }) => line),
        "#fff",
        2,
        [0.1, 11],
        -shift,
      );
      return;
    }
    for (const { line, width, level } of arrows) {
      const length = lengthOf(line);
      const at = along(line, (plan.drawn ? 0.68 : 0.5) * length);
      if (length > 45 && traffic.claim(at, 36, 12, at[2]))
        traffic.arrow(at, (plan.drawn && this.sparse ? 7 : 4) + 0.6 * width, colours[level]);
    }
  }

  /** What lies under a point of the map's box, as a target such as "road 12". */
  targetAt({ x, y }) {
    const { plan, ground } = this;
    const at = [x + MARGIN, y + MARGIN];
    const spot = this.hotspots.find(({ centre, reach }) =>
      centre.every((value, i) => Math.abs(value - at[i]) <= reach[i]),
    );
    if (spot) return spot.target;
    const mark = this.signposts.targetAt(at) ?? this.hazard.targetAt(at);
    if (mark) return mark;
    let [nearest, best] = [null, 1];
    for (const road of this.visible) {
      // In a dense city, every click is near some side street.
      const used = plan.totals.load[2 * road] + plan.totals.load[2 * road + 1] > TRACE;
      const score = distanceTo(ground.pixels(plan.line(road)), at) / (used ? 9 : this.boldest / 2);
      if (score < best) [nearest, best] = [road, score];
    }
    if (nearest !== null) return `road ${nearest}`;
    for (const [kind, areas, shown] of [
      ["place", plan.places, "shelters"],
      ["demand", plan.demands, "demands"],
    ]) {
      const found = areas.findIndex((area) => {
        ground.trace(this.rings({ rings: [...area.rings, ...(area.off_rings ?? [])] }));
        return ground.pen.isPointInPath(at[0] * this.sharpness, at[1] * this.sharpness, "evenodd");
      });
      if (found >= 0 && this.settings[shown]) return `${kind} ${found}`;
    }
    return null;
  }
}

/** Lines gathered by colour and width, since a canvas is quick only with few changes of pen. */
class Strokes {
  levels = [new Map(), new Map(), new Map()];

  add(level, width, line) {
    const widths = this.levels[level];
    (widths.get(width) ?? widths.set(width, []).get(width)).push(line);
  }

  draw(sheet, colours) {
    this.levels.forEach((widths, level) =>
      widths.forEach((lines, width) => sheet.stroke(lines, colours[level], width)),
    );
  }
}
