// The queues that formed in SUMO: each road's longest, or all of them at the slider's time.
"use strict";

const CAR_SPACE = 7.5; // Metres.

class Queues {
  constructor(scene) {
    Object.assign(this, { scene, plan: scene.plan, settings: scene.settings });
  }

  /** The simulation that is shown, if the map shows queues. */
  get simulation() {
    return this.settings.view === "queues" ? this.plan.simulations[this.settings.simulation] : undefined;
  }

  get period() {
    const { period, at_home: periods } = this.simulation;
    return Math.min(Math.floor(this.settings.time / period), periods.length - 1);
  }

  /** The cars that queue on each arc. */
  counts() {
    const count = (first, queued) => (this.settings.moment ? (queued[this.period - first] ?? 0) : highest(queued));
    return this.simulation.tracks.map(([arc, first, queued]) => [arc, count(first, queued)]);
  }

  lanes(arc) {
    const { lanes, reversed_lanes: given, opposite } = this.plan.roads;
    const road = arc >> 1;
    if (!this.simulation.guided) return Math.max(1, lanes[road]);
    return Math.max(1, arc & 1 ? given[road] : lanes[road] - given[road] + (given[opposite[road]] ?? 0));
  }

  draw() {
    const { scene, plan } = this;
    const strokes = new Strokes();
    for (const [arc, cars] of this.counts()) {
      if (!cars || !scene.traffic.touches(plan.roads.boxes, 4 * (arc >> 1))) continue;
      const share = (cars * CAR_SPACE) / (this.lanes(arc) * (plan.roads.length[arc >> 1] || 100));
      const width = scene.width(Math.min(1, this.lanes(arc) / 3) * Math.min(1, 0.3 + share));
      strokes.add(share > 0.5 ? 2 : share > 0.2 ? 1 : 0, width, scene.traffic.pixels(plan.line(arc >> 1), arc & 1));
    }
    strokes.draw(scene.traffic, ["slow", "queueing", "jammed"].map(colour));
  }

  /** As the plan's tally. Those who are moving, or not yet due to leave, are not told apart. */
  tally() {
    const { arrivals, at_home: atHome, cars } = this.simulation;
    const arrived = arrivals.findLast(([time]) => time <= this.settings.time + 1e-6)?.[1] ?? 0;
    const queueing = this.counts().reduce((sum, [, count]) => sum + count, 0);
    return [
      [atHome[this.period], "held at home", true],
      [queueing, "in queues", true],
      [arrived, "arrived", true],
      [0, "", false],
      [0, "", false],
      [0, "", false],
      [Math.max(0, cars - arrived - queueing - atHome[this.period]), "", false],
    ];
  }
}
