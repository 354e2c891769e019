// What changes with time on the traffic sheet: the hazard, the roads that shut, and those who are caught.
"use strict";

const HAZARD = [196, 58, 34];

class Hazard {
  constructor(scene) {
    Object.assign(this, { scene, plan: scene.plan, sheet: scene.traffic, settings: scene.settings });
    const { hazard, roads, caught } = this.plan;
    this.closing = [...roads.id.keys()].filter((road) => roads.closes_at[road] !== null);
    this.closures = [...roads.id.keys()].filter((road) => roads.closure_at[road] !== null);
    this.mostCaught = highest(caught.map((point) => point.vehicles));
    if (!hazard) return;
    const size = { width: hazard.columns, height: hazard.times.length / hazard.columns };
    this.canvas = element("canvas", size);
    this.image = new ImageData(size.width, size.height);
    for (let cell = 0; cell < hazard.times.length; cell++) this.image.data.set(HAZARD, 4 * cell);
  }

  /** The opacity of a band of arrival times, from 0 to 255. The earliest is the darkest. */
  shade(band) {
    return 105 - (85 * band) / Math.max(this.plan.hazard.bands.length, 2);
  }

  key() {
    return (this.plan.hazard?.band_names ?? []).map((name, band) => {
      const swatch = element("i", {});
      swatch.style.background = `rgba(${HAZARD}, ${this.shade(band) / 255})`;
      return element("span", {}, swatch, name);
    });
  }

  /** Under the traffic. The whole plan has bands by time of arrival, and a moment has what is reached by then. */
  drawBelow() {
    const { plan, scene, settings, sheet } = this;
    const { moment, time } = settings;
    if (plan.hazard && settings.hazard) {
      const { times, bands, corners } = plan.hazard;
      times.forEach((reached, cell) => {
        let opacity = 0;
        if (reached !== null && moment) opacity = reached > time ? 0 : reached > time - plan.until / 25 ? 150 : 70;
        else if (reached !== null) opacity = this.shade(bands.filter((end) => reached > end).length);
        this.image.data[4 * cell + 3] = opacity;
      });
      this.canvas.getContext("2d").putImageData(this.image, 0, 0);
      const [[left, top], [right, bottom]] = corners.map((corner) => sheet.pixel(mercator(...corner)));
      sheet.pen.drawImage(this.canvas, left, top, right - left, bottom - top);
    }
    const inView = (road) => sheet.touches(plan.roads.boxes, 4 * road);
    const shut = this.closing.filter((road) => moment && plan.roads.closes_at[road] <= time && inView(road));
    sheet.stroke(scene.lines(shut), colour("shut"), Math.max(1.2, scene.boldest / 5));
  }

  drawAbove() {
    const { plan, scene, settings, sheet } = this;
    const { moment, time } = settings;
    sheet.pen.lineCap = "butt";
    const closed = this.closures.filter((road) => !moment || plan.roads.closure_at[road] <= time);
    sheet.stroke(scene.lines(closed), colour("closed"), this.closures.length > 200 ? 2 : scene.boldest + 1, [2, 3]);
    sheet.pen.lineCap = "round";
    for (const { point, at, radius } of settings.caught ? this.circles() : []) {
      const isLate = !moment || time >= point.last_departure;
      const rim = isLate ? "#fff" : `${colour("demand-ink")}a0`;
      sheet.symbol(at, radius, colour(isLate ? "caught" : "waiting"), { rim });
    }
  }

  /** The largest first, so that none hides a smaller one. */
  circles() {
    const { plan, sheet } = this;
    const points = plan.caught.map((point, number) => ({ point, number, at: sheet.pixel(plan.point(point.junction)) }));
    const inView = points.filter(({ at }) => sheet.inView(at, -MARGIN));
    const largest = Math.min(11, 110 / Math.sqrt(inView.length));
    const least = plan.drawn && this.scene.sparse ? 15 : 1.2;
    return inView.map((each) => ({ ...each, radius: least + largest * Math.sqrt(each.point.vehicles / this.mostCaught) }));
  }

  targetAt([x, y]) {
    const circles = this.settings.caught ? this.circles() : [];
    const hit = circles.findLast(({ at, radius }) => Math.hypot(at[0] - x, at[1] - y) <= radius + 1);
    return hit && `caught ${hit.number}`;
  }
}
