// The top sheet: symbols first, then as many names as there is room for, the most useful first.
"use strict";

const NUMBERED = 12;
const SQUARE = { corners: 4, turn: Math.PI / 4 };
const TRIANGLE = { corners: 3, turn: -Math.PI / 2 };

class Labels {
  constructor(scene) {
    Object.assign(this, { scene, plan: scene.plan, sheet: scene.marks, settings: scene.settings });
    this.hotspots = [];
    this.names = [];
  }

  /** Returns the spots that can be clicked, the uppermost first. */
  draw() {
    const { plan, scene, settings, sheet } = this;
    sheet.pen.lineCap = "butt";
    sheet.stroke(scene.lines(scene.closed), colour("closed"), scene.boldest + 1, [2, 3]);
    for (const trip of settings.kept ? plan.kept : []) {
      const line = scene.lines(trip.roads).flat();
      sheet.stroke([line], "#fff", 5.5, [7, 4]);
      sheet.stroke([line], colour("kept"), 3.5, [7, 4]);
    }
    sheet.pen.lineCap = "round";
    const isOfPlan = !scene.queues.simulation;
    if (settings.corridors && isOfPlan) this.corridorArrows();
    const junctions = plan.drawn ? this.junctionsInView() : [];
    for (const [, at] of junctions) sheet.claim(at, 22, 22, 0, true);
    this.places(junctions.length > 0);
    for (const [junction, at] of junctions) this.junction(junction, at);
    if (settings.bottlenecks && isOfPlan) this.bottlenecks();
    if (settings.corridors && isOfPlan) this.corridorNumbers();
    if (settings.demands) this.demands(junctions.length > 0);
    for (const name of this.names) name();
    if (junctions.length) this.roadFigures();
    this.streets();
    return this.hotspots;
  }

  spot(target, centre, radius) {
    this.sheet.claim(centre, 2 * radius, 2 * radius, 0, true);
    this.hotspots.unshift({ target, centre, reach: [radius, radius] });
  }

  name(target, text, at, gap, style) {
    const placed = this.sheet.label(text, at, gap, style);
    if (placed) this.hotspots.push({ target, centre: placed.at, reach: [placed.width / 2, 7] });
    return placed;
  }

  corridorLine(corridor) {
    return this.scene.lines(corridor.roads, true).flat();
  }

  corridorArrows() {
    for (const corridor of this.plan.corridors.filter((each) => this.scene.corridorsInUse.has(each))) {
      const line = this.corridorLine(corridor);
      const length = lengthOf(line);
      const count =
        length < 12
          ? 0
          : Math.min(400, Math.max(1, Math.round(length / (this.scene.sparse && this.plan.drawn ? 200 : 55))));
      for (let i = 0; i < count; i++) {
        const at = along(line, (length * (i + (this.plan.drawn ? 0.32 : 0.5))) / count);
        this.sheet.arrow(at, 3.5 + 0.45 * this.scene.boldest, colour("reversed-ink"));
        this.sheet.claim(at, 10, 10, 0, true);
      }
    }
  }

  /** Beside the middle of the highest-ranked corridors in view. */
  corridorNumbers() {
    const { sheet } = this;
    let left = NUMBERED;
    this.plan.corridors.slice(0, 99).forEach((corridor, i) => {
      if (!left || !this.scene.corridorsInUse.has(corridor)) return;
      const line = this.corridorLine(corridor);
      const spots = (this.plan.drawn ? [0.32] : [0.5, 0.3, 0.7]).flatMap((share) => {
        const [x, y, angle] = along(line, share * lengthOf(line));
        const sides = [1, -1].map((side) => side * (13 + this.scene.boldest));
        return sides.map((side) => [x + side * Math.sin(angle), y - side * Math.cos(angle)]);
      });
      const at = spots.find((spot) => sheet.inView(spot, 8) && sheet.claim(spot, 14, 14));
      if (!at) return;
      left--;
      sheet.symbol(at, 8, colour("reversed-ink"));
      sheet.write(String(i + 1), at, { colour: "#fff", size: 10.5, weight: 700, halo: false });
      this.spot(`corridor ${i}`, at, 8);
    });
  }

  bottlenecks() {
    const { plan, sheet } = this;
    for (const [i, bottleneck] of [...plan.bottlenecks.entries()].reverse()) {
      const [line] = this.scene.lines([bottleneck.road]);
      const [x, y] = along(line, lengthOf(line) / 2);
      sheet.symbol([x, y], 10.5, INK, { corners: 4 });
      sheet.write(bottleneck.mark, [x, y], { colour: "#fff", size: 10.5, weight: 700, halo: false });
      this.spot(`bottleneck ${i}`, [x, y], 9);
    }
  }

  /** A place that is one spot has one symbol. Any other has one at each entrance in use. */
  places(underJunctions) {
    const { plan, sheet } = this;
    const entered = plan.places.map(() => new Set());
    plan.routes.all.forEach((route) => entered[plan.routes.place[route]].add(plan.routes.end[route]));
    const most = plan.places.reduce((sum, place) => Math.max(sum, place.vehicles), TRACE);
    const busiestFirst = [...plan.places.keys()].sort((a, b) => plan.places[b].vehicles - plan.places[a].vehicles);
    let named = 0;
    for (const i of busiestFirst) {
      const [place, isExit] = [plan.places[i], plan.places[i].kind === "exit"];
      if (!this.settings[isExit ? "exits" : "shelters"] || (isExit && !place.vehicles)) continue;
      const entrances = entered[i].size ? [...entered[i]] : place.nodes;
      const points = place.centre ? [place.centre] : entrances.map((junction) => plan.point(junction));
      const size = (3.5 + 6 * Math.sqrt(place.vehicles / most / points.length)) * (isExit ? 1.15 : 1.1);
      const radius = underJunctions ? 23 : size * (this.scene.boldest / 8) ** 0.4;
      const spots = points.map((point) => sheet.pixel(point)).filter((at) => sheet.inView(at, -MARGIN));
      for (const at of spots) {
        const hollow = place.vehicles ? {} : { rim: colour("safe") };
        sheet.symbol(at, radius, place.vehicles ? colour("safe") : "#fff", {
          ...(isExit ? TRIANGLE : SQUARE),
          ...hollow,
        });
        this.spot(`place ${i}`, at, 0.8 * radius);
      }
      const idIsEnough = underJunctions && (plan.places.length > 8 || plan.junctions.id[place.nodes[0]] === place.name);
      if (spots.length === 1 && !idIsEnough && sheet.inView(spots[0]) && named++ < 14) {
        const style = { colour: "#005c43", outward: isExit };
        this.names.push(() => this.name(`place ${i}`, place.name, spots[0], radius + 9, style));
      }
    }
  }

  demands(besideJunctions) {
    const { plan, sheet } = this;
    const demands = plan.demands.flatMap((each, i) => (each.centre ? [[each, i, sheet.pixel(each.centre)]] : []));
    const inView = demands.filter(([, , at]) => sheet.inView(at));
    const style = { colour: colour("demand-ink"), size: 12, weight: 700 };
    for (const point of plan.demands.flatMap((each) => each.left_at)) this.cross(sheet.pixel(point));
    for (const [demand, i, at] of inView) {
      if (demand.cut_off && !demand.left_at.length)
        this.cross(demand.rings.length ? [at[0], at[1] + 15] : besideJunctions ? [at[0] - 12, at[1] - 12] : at);
      if (!demand.rings.length && inView.length <= 1000)
        this.hotspots.push({ target: `demand ${i}`, centre: at, reach: [6, 6] });
      if (inView.length > 60) continue;
      const gaps = demand.rings.length ? [0, 12] : [besideJunctions ? 30 : 14];
      gaps.some((gap) => this.name(`demand ${i}`, demand.name, at, gap, style));
    }
  }

  cross([x, y]) {
    const lines = [-3, 3].map((dx) => [
      [x - dx, y - 3],
      [x + dx, y + 3],
    ]);
    this.sheet.stroke(lines, "#fff", 4.5);
    this.sheet.stroke(lines, colour("closed"), 2);
  }

  /** On a drawing, where so few are in view that each can show its id. */
  junctionsInView() {
    const { plan, sheet } = this;
    const all = plan.junctions.id.map((_, junction) => [junction, sheet.pixel(plan.point(junction))]);
    const inView = all.filter(([, at]) => sheet.inView(at, -12));
    return inView.length <= 60 ? inView : [];
  }

  junction(junction, at) {
    const id = this.plan.junctions.id[junction];
    const fits = this.sheet.measure(id, 11, 700) <= 24;
    this.sheet.symbol(at, fits ? 12 : 5, "#fff", { rim: INK });
    if (fits) this.sheet.write(id, at, { weight: 700, halo: false });
    else this.names.unshift(() => this.sheet.label(id, at, 20));
  }

  roadFigures() {
    const { plan, scene, settings, sheet } = this;
    const saved = settings.view === "saved";
    if (settings.moment || settings.routes) return;
    for (const arc of saved ? scene.visible.map((road) => 2 * road) : scene.usedArcs) {
      const line = sheet.pixels(plan.line(arc >> 1), arc & 1, 16 + scene.roadWidth(arc >> 1) / 2);
      const text = plan.amount(saved ? plan.roads.saved_capacity[arc >> 1] : plan.totals.load[arc]);
      const style = { colour: colour(saved ? "spent" : "full"), size: 12 };
      [0.5, 0.62, 0.38].some((share) => sheet.label(text, along(line, share * lengthOf(line)).slice(0, 2), 0, style));
    }
  }

  keepClearOfTraffic() {
    const { scene, sheet } = this;
    const inUse = scene.usedArcs
      .map((arc) => arc >> 1)
      .filter((road) => sheet.touches(this.plan.roads.boxes, 4 * road));
    for (const line of scene.lines(inUse.filter((road) => scene.roadWidth(road) >= 0.4 * scene.boldest))) {
      for (let at = lengthOf(line); at >= 0; at -= Math.max(4, at / 200)) sheet.claim(along(line, at), 0, 0, 0, true);
    }
  }

  /** Names along the straighter stretches of the busiest and largest streets. */
  streets() {
    const { plan, scene, sheet } = this;
    const { roads } = plan;
    const weight = (road) => plan.totals.load[2 * road] / scene.mostVehicles + 0.1 * (2 - roads.rank[road]);
    const named = scene.visible.filter(
      (road) => roads.name[road] && (roads.rank[road] < 2 || scene.visible.length < 4000),
    );
    const onward = new Map(named.map((road) => [`${roads.tail[road]} ${roads.name[road]}`, []]));
    for (const road of named) onward.get(`${roads.tail[road]} ${roads.name[road]}`).push(road);
    this.keepClearOfTraffic();
    const [written, widths] = [new Map(), new Map()];
    let left = ((sheet.width - 2 * MARGIN) * (sheet.height - 2 * MARGIN)) / 22000;
    for (const first of named.sort((a, b) => weight(b) - weight(a)).slice(0, 2500)) {
      const name = roads.name[first];
      const line = scene.lines([first])[0];
      if (written.get(name)?.some(([x, y]) => Math.hypot(x - line[0][0], y - line[0][1]) < 420)) continue;
      const width = widths.get(name) ?? widths.set(name, sheet.measure(name, 10.5, 400)).get(name);
      for (let road = first, steps = 0; road !== undefined && lengthOf(line) < width && steps < 40; steps++) {
        const last = road;
        road = onward.get(`${roads.head[last]} ${name}`)?.find((next) => next !== roads.opposite[last]);
        if (road !== undefined) line.push(...scene.lines([road])[0]);
      }
      const start = Math.max(0, lengthOf(line) - width) / 2;
      const [[x, y], [toX, toY]] = [along(line, start), along(line, start + width)];
      if (Math.hypot(toX - x, toY - y) < 0.93 * width) continue;
      const angle = Math.atan((toY - y) / (toX - x));
      const aside = 11 + scene.roadWidth(first) / 2;
      const style = { colour: "#3d4853", size: 10.5, weight: 400, angle };
      const spots = [aside, -aside].map((d) => [
        (x + toX) / 2 + d * Math.sin(angle),
        (y + toY) / 2 - d * Math.cos(angle),
      ]);
      if (!spots.some((at) => sheet.label(name, at, 0, style))) continue;
      written.set(name, [...(written.get(name) ?? []), line[0]]);
      if (--left <= 0) return;
    }
  }
}
