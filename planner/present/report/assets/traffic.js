// The plan as arrays, and where its vehicles are at any time.
// An arc is a way to drive a road: 2r runs along road r, and 2r + 1 against it.
"use strict";

/** Web Mercator on the unit square, from millionths of a degree. */
function mercator(lon, lat) {
  const sine = Math.sin((Math.max(-85e6, Math.min(85e6, lat)) * Math.PI) / 180e6);
  return [lon / 360e6 + 0.5, 0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI)];
}

/** Projected points, from the differences between their coordinates. */
function projected(steps) {
  const points = new Float64Array(steps.length);
  for (let i = 0, lon = 0, lat = 0; i < steps.length; i += 2) {
    const point = mercator((lon += steps[i]), (lat += steps[i + 1]));
    points[i] = point[0];
    points[i + 1] = point[1];
  }
  return points;
}

function addTo(totals, key, amount) {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}

function startsOf(sizes) {
  const starts = new Int32Array(sizes.length + 1);
  sizes.forEach((size, i) => (starts[i + 1] = starts[i] + size));
  return starts;
}

/** Grow [left, top, right, bottom] to hold the points. */
function boxAround(points, box = [Infinity, Infinity, -Infinity, -Infinity]) {
  for (let i = 0; i < points.length; i += 2) {
    box[0] = Math.min(box[0], points[i]);
    box[1] = Math.min(box[1], points[i + 1]);
    box[2] = Math.max(box[2], points[i]);
    box[3] = Math.max(box[3], points[i + 1]);
  }
  return box;
}

class Plan {
  constructor(data) {
    Object.assign(this, data);
    const { roads, routes, junctions } = this;
    junctions.points = projected(junctions.points);
    roads.points = projected(roads.points);
    roads.starts = startsOf(roads.sizes);
    roads.count = roads.id.length;
    roads.boxes = new Float64Array(4 * roads.count);
    for (let road = 0; road < roads.count; road++) roads.boxes.set(boxAround(this.line(road)), 4 * road);
    routes.arcs = Int32Array.from(routes.arcs);
    routes.starts = startsOf(routes.sizes);
    routes.all = routes.sizes.map((_, route) => route);
    for (const area of [...this.demands, ...this.places]) {
      area.rings = area.rings.map(projected);
      area.centre &&= mercator(...area.centre);
    }
    for (const sector of this.sectors) sector.rings = sector.rings.map(projected);
    for (const demand of this.demands) {
      demand.off_rings = demand.off_rings.map(projected);
      demand.left_at = demand.left_at.filter(Boolean).map((point) => mercator(...point));
    }
    this.totals = this.total(routes.all);
  }

  line(road) {
    return this.roads.points.subarray(2 * this.roads.starts[road], 2 * this.roads.starts[road + 1]);
  }

  point(junction) {
    return [this.junctions.points[2 * junction], this.junctions.points[2 * junction + 1]];
  }

  arcsOf(route) {
    return this.routes.arcs.subarray(this.routes.starts[route], this.routes.starts[route + 1]);
  }

  routesOn(arcs) {
    const wanted = new Uint8Array(2 * this.roads.count);
    for (const arc of arcs) wanted[arc] = 1;
    return this.routes.all.filter((route) => this.arcsOf(route).some((arc) => wanted[arc]));
  }

  /** The vehicles of these routes: on each arc, and leaving each junction. */
  total(routes) {
    const load = new Float64Array(2 * this.roads.count);
    const waiting = new Map();
    for (const route of routes) {
      const [vehicles, origin] = [this.routes.vehicles[route], this.routes.origin[route]];
      for (const arc of this.arcsOf(route)) load[arc] += vehicles;
      addTo(waiting, origin, vehicles);
    }
    return { load, waiting };
  }

  /** The state of these routes at a time. An arc's load is the mean rate along it, so never above its capacity. */
  at(time, routes) {
    const state = { waiting: new Map(), demands: new Map(), left: 0, moving: 0, arrived: 0 };
    state.load = new Float64Array(2 * this.roads.count);
    const transit = this.roads.transit_time;
    // In discrete time, all of a step's vehicles leave as the step begins.
    const clock = this.discrete ? Math.floor(time + 1e-9) + 1 : time;
    for (const route of routes) {
      const [arcs, waits, origin] = [this.arcsOf(route), this.routes.waits[route], this.routes.origin[route]];
      const demand = this.routes.demand[route];
      let [gone, arrived] = [0, 0];
      for (const [start, end, rate] of this.routes.waves[route]) {
        const passed = (delay) => Math.max(0, Math.min(end, clock - delay) - start);
        let delay = 0;
        for (let k = 0; k < arcs.length && clock - delay > start; k++) {
          if (waits) delay += waits[k];
          const span = (this.routes.times[route]?.[k] ?? transit[arcs[k] >> 1]) || 1e-6;
          state.load[arcs[k]] += (rate * (passed(delay) - passed(delay + span))) / span;
          delay += (this.routes.times[route]?.[k] ?? transit[arcs[k] >> 1]);
        }
        gone += (rate * passed(0)) / this.period;
        arrived += (rate * passed(this.routes.trip[route])) / this.period;
      }
      const left = Math.max(0, this.routes.vehicles[route] - gone);
      addTo(state.waiting, origin, left);
      if (this.demands[demand].rings.length) addTo(state.demands, demand, left);
      state.left += left;
      state.moving += gone - arrived;
      state.arrived += arrived;
    }
    return state;
  }

  /** The vehicles of these demands that are on no route. `points` are where they are caught. */
  unmoved(demands, points) {
    const sum = (part) => demands.reduce((total, demand) => total + part(demand), 0);
    return {
      points,
      caught: sum((demand) => demand.caught),
      cutOff: sum((demand) => (demand.cut_off ? demand.stranded - demand.caught : 0)),
      offMap: sum((demand) => demand.off_map),
    };
  }

  /** The highest rate on an arc. That against a road is not among the road's figures. */
  peak(arc) {
    if (!(arc & 1)) return this.roads.peak_rate[arc >> 1];
    this.contraflowPeaks ??= this.peaks(this.routes.all, (each) => each & 1);
    return this.contraflowPeaks.get(arc) ?? 0;
  }

  /** The highest rate that these routes put on each arc that is wanted. */
  peaks(routes, isWanted = () => true) {
    const changes = new Map();
    for (const route of routes) {
      let delay = 0;
      this.arcsOf(route).forEach((arc, k) => {
        delay += this.routes.waits[route]?.[k] ?? 0;
        if (isWanted(arc)) {
          const list = changes.get(arc) ?? changes.set(arc, []).get(arc);
          for (const [start, end, rate] of this.routes.waves[route]) {
            list.push([start + delay + 1e-6, rate], [end + delay - 1e-6, -rate]);
          }
          if (this.static) list.push([0, this.routes.vehicles[route]]);
        }
        delay += this.routes.times[route]?.[k] ?? this.roads.transit_time[arc >> 1];
      });
    }
    const peak = (list) => {
      let [rate, highest] = [0, 0];
      for (const [, change] of list.sort((a, b) => a[0] - b[0])) highest = Math.max(highest, (rate += change));
      return highest;
    };
    return new Map([...changes].map(([arc, list]) => [arc, peak(list)]));
  }

  // Figures are written as in the tables.
  duration(time) {
    if (this.time_unit === "step") return `${+time.toFixed(3)} ${time === 1 ? "step" : "steps"}`;
    const [count, names] = Math.round(time) < 600 ? [time, ["min", "s"]] : [time / 60, ["h", "min"]];
    const parts = [Math.floor(Math.round(count) / 60), Math.round(count) % 60];
    return parts.flatMap((part, i) => (part ? [`${part} ${names[i]}`] : [])).join(" ") || "0 s";
  }

  /** On the clock, where the scenario has one. */
  moment(time) {
    if (this.zero === null) return this.duration(time);
    const minutes = Math.floor((this.zero + time) / 60 + 1e-6);
    const [day, hour, minute] = [minutes / 1440, (minutes / 60) % 24, minutes % 60].map(Math.floor);
    return [hour, minute].map((part) => String(part).padStart(2, "0")).join(":") + (day ? `, day ${day + 1}` : "");
  }

  amount(value) {
    const digits = Math.abs(value) >= 100 || (this.time_unit === "s" && Math.abs(value) >= 10) ? 0 : 2;
    return (Math.abs(value) < 1e-6 ? 0 : value).toLocaleString("en", { maximumFractionDigits: digits });
  }

  distance(metres) {
    return Math.round(metres) < 1000 ? `${Math.round(metres)} m` : `${(metres / 1000).toFixed(1)} km`;
  }

  rate(value) {
    return `${this.amount(value)} ${this.per}`;
  }

  /** A static plan has rates where others have vehicles. */
  flow(value) {
    return this.static ? this.rate(value) : this.amount(value);
  }
}
