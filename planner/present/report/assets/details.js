// What the panel says of a road, a demand or anything else that was chosen, and which routes are its own.
"use strict";

const LISTED = 8;

class Details {
  constructor(plan, scene) {
    Object.assign(this, { plan, scene });
    this.noun = plan.noun[0].toUpperCase() + plan.noun.slice(1);
  }

  /** For a target such as "demand 3": its title, figures and routes, and the roads or rings to pick out. */
  of(target) {
    const [kind, number] = target.split(" ");
    return { roads: [], rings: [], points: [], ...this[kind](Number(number)) };
  }

  road(road) {
    const { plan } = this;
    const { roads, junctions } = plan;
    const both = roads.opposite[road] < 0 ? [road] : [road, roads.opposite[road]];
    // A column for each flow, the busiest first. Traffic against a road, on the lanes that it gave up, is one too.
    const arcs = both.flatMap((each) => (roads.contraflow_vehicles[each] ? [2 * each, 2 * each + 1] : [2 * each]));
    const vehicles = (arc) => (arc & 1 ? roads.contraflow_vehicles : roads.vehicles)[arc >> 1];
    arcs.sort((a, b) => vehicles(b) - vehicles(a));
    const cells = (own, against = () => "–") => arcs.map((arc) => (arc & 1 ? against(arc) : own(arc >> 1)));
    const row = (label, key, always, against) =>
      (always || both.some((each) => roads[key][each])) && [
        label,
        ...cells((each) => plan.amount(roads[key][each]), against && ((arc) => plan.amount(against(arc)))),
      ];
    const narrowed = both.some((each) => this.scene.closed.includes(each));
    const corridor = both.map((each) => this.scene.corridorOf.get(each)).find((each) => each !== undefined);
    const source = roads.lanes_source[road];
    const about = [roads.highway[road].replace("_", " "), roads.length[road] && plan.distance(roads.length[road])];
    about.push(both.length === 1 && "one-way", source && `${plan.noun === "people" ? "width" : "lanes"} ${source}`);
    return {
      kind: "Road",
      title:
        roads.name[road] ||
        (plan.drawn ? `${junctions.id[roads.tail[road]]} – ${junctions.id[roads.head[road]]}` : "Unnamed road"),
      note: about.filter(Boolean).join(" · "),
      headings: ["", ...arcs.map((arc) => this.heading(arc))],
      rows: [
        row(this.noun, "vehicles", true, vehicles),
        row("Peak rate", "peak_rate", true, (arc) => plan.peak(arc)),
        row("Lanes", "lanes", true),
        row("Lanes reversed", "reversed_lanes"),
        row("Capacity", "capacity", true),
        narrowed && row("After closures", "open_capacity", true),
        row("Given up", "reversed_capacity"),
        row("Gained", "gained_capacity", arcs.length > both.length, (arc) => this.scene.capacity(arc)),
        row("Saved capacity", "saved_capacity", true),
        ["Transit time", ...arcs.map((arc) => plan.duration(roads.transit_time[arc >> 1]))],
        both.some((each) => roads.closes_at[each] !== null) && [
          "Closes",
          ...arcs.map((arc) => roads.closes_at[arc >> 1]).map((time) => (time === null ? "never" : plan.moment(time))),
        ],
      ],
      foot: `Capacities and rates are ${plan.noun} ${plan.per}. Id: ${both.map((each) => roads.id[each]).join(", ")}.`,
      related:
        corridor !== undefined &&
        this.item(`corridor ${corridor}`, `Corridor ${corridor + 1}: ${plan.corridors[corridor].name}`),
      roads: [road],
      routes: plan.routesOn(both.flatMap((each) => [2 * each, 2 * each + 1])),
    };
  }

  heading(arc) {
    const { plan } = this;
    const ends = [plan.roads.tail[arc >> 1], plan.roads.head[arc >> 1]];
    const [from, to] = arc & 1 ? ends.reverse() : ends;
    const [[x, y], [toX, toY]] = [plan.point(from), plan.point(to)];
    const compass = ["East", "South", "West", "North"].at(Math.round(Math.atan2(toY - y, toX - x) / (Math.PI / 2)));
    return (plan.drawn ? `To ${plan.junctions.id[to]}` : `${compass}bound`) + (arc & 1 ? ", reversed" : "");
  }

  bottleneck(number) {
    const bottleneck = this.plan.bottlenecks[number];
    const road = this.road(bottleneck.road);
    const along = bottleneck.roads.length > 1 ? `, along ${bottleneck.roads.length} roads in a row,` : "";
    const time = bottleneck.stretch_saving;
    const saving = time && `One more lane${along} would save about ${this.plan.duration(time)}.`;
    return {
      ...road,
      kind: `Bottleneck ${bottleneck.mark}`,
      title: bottleneck.name,
      foot: `${saving || ""} ${road.foot}`,
    };
  }

  queue(number) {
    const { plan } = this;
    const simulation = plan.simulations.findIndex(({ queues }) => number in queues);
    const queue = plan.simulations[simulation].queues[number];
    return {
      kind: "Queue",
      title: queue.name,
      note: `${plan.simulations[simulation].label}. Its front is at ${queue.at}.`,
      rows: [
        ["Cars", plan.amount(queue.vehicles)],
        ["Length", plan.distance(queue.length)],
        ["Formed", plan.moment(queue.formed)],
        ["Longest", plan.moment(queue.peak)],
        ["Cleared", queue.cleared === null ? "never" : plan.moment(queue.cleared)],
      ],
      roads: queue.roads,
      routes: [],
      simulation,
      time: queue.peak,
    };
  }

  corridor(number) {
    const { plan } = this;
    const corridor = plan.corridors[number];
    return {
      kind: `Corridor ${number + 1}`,
      title: corridor.name,
      rows: [
        corridor.length && ["Length", plan.distance(corridor.length)],
        ["Lanes", corridor.lanes],
        corridor.fewer_caught > 0 && ["Fewer caught", plan.amount(corridor.fewer_caught)],
        corridor.saving !== null && ["Saves", plan.duration(corridor.saving)],
        corridor.mean_saving !== null && ["Off the mean arrival", plan.duration(corridor.mean_saving)],
      ],
      note: `Evacuees enter at ${corridor.entry}, and leave at ${corridor.exit}.`,
      roads: corridor.roads,
      routes: plan.routesOn(corridor.roads.flatMap((road) => this.scene.oncoming(2 * road))),
    };
  }

  demand(number) {
    const { plan } = this;
    const demand = plan.demands[number];
    const some = (label, value) => value > 0 && [label, plan.flow(value)];
    return {
      kind: "Demand",
      title: demand.name,
      rows: [
        [this.noun, demand.vehicles === null ? "unlimited" : plan.flow(demand.vehicles)],
        demand.vehicles !== null && this.people(demand.people),
        demand.order_at > 0 && ["Ordered out", plan.moment(demand.order_at)],
        ["Delivered", plan.flow(demand.delivered)],
        some("Sheltered on the way", demand.stored),
        some("Caught", demand.caught),
        demand.cut_off && some("Left behind", demand.stranded - demand.caught),
        some("Off the map", demand.off_map),
        demand.time !== null && [demand.stranded || demand.off_map ? "Last arrival" : "Out by", plan.moment(demand.time)],
      ],
      rings: [...demand.rings, ...demand.off_rings],
      points: demand.centre ?? [],
      routes: plan.routes.all.filter((route) => plan.routes.demand[route] === number),
      unmoved: plan.unmoved(
        [demand],
        plan.caught.filter((point) => point.demand === number),
      ),
      wide: true,
    };
  }

  caught(number) {
    const { plan } = this;
    const point = plan.caught[number];
    const here = plan.caught.filter(({ junction }) => junction === point.junction);
    return {
      kind: "Caught",
      title: point.name,
      rows: [
        [this.noun, plan.amount(point.vehicles)],
        ["Not ready in time", plan.amount(point.unready)],
        ["Find the roads full", plan.amount(point.vehicles - point.unready)],
        ["Last chance to leave", point.last_chance],
      ],
      foot: `After that, ${point.cause}.`,
      related: this.item(`demand ${point.demand}`, `All routes of ${plan.demands[point.demand].name}`),
      points: plan.point(point.junction),
      routes: plan.routes.all.filter((route) => plan.routes.origin[route] === point.junction),
      unmoved: { points: here, caught: here.reduce((sum, { vehicles }) => sum + vehicles, 0) },
    };
  }

  place(number) {
    const { plan } = this;
    const place = plan.places[number];
    return {
      kind: { exit: "Exit", destination: "Destination", storage: "Shelter on the way" }[place.kind],
      title: place.name,
      rows: [
        [this.noun, plan.flow(place.vehicles)],
        this.people(place.people),
        place.capacity !== null && [`Room for (${plan.noun})`, plan.amount(place.capacity)],
      ],
      note: place.guess && `A guess: ${place.guess}.`,
      rings: place.rings,
      points: place.nodes.flatMap((junction) => plan.point(junction)),
      routes: plan.routes.all.filter((route) => plan.routes.place[route] === number),
      wide: true,
    };
  }

  kept(number) {
    const trip = this.plan.kept[number];
    return {
      kind: "Kept open",
      title: trip.name,
      rows: [
        ["Kept free", this.plan.rate(trip.rate)],
        ["Takes", this.plan.duration(trip.transit_time)],
      ],
      foot: trip.streets.join(" → "),
      roads: trip.roads,
    };
  }

  route(route) {
    const { plan } = this;
    const { routes } = plan;
    const time = (value) => (plan.time_unit === "s" ? plan.moment(value) : plan.amount(value));
    const wave = ([start, end, rate]) => [`Leave ${time(start)} to ${time(end - plan.discrete)}`, plan.rate(rate)];
    const isWhole = ([start, end, rate]) => plan.time_unit !== "s" || rate * (end - start) >= plan.period;
    return {
      kind: "Route",
      title: this.routeName(route),
      note: routes.way[route],
      rows: [
        [this.noun, plan.flow(routes.vehicles[route])],
        ["Takes", plan.duration(routes.trip[route])],
        routes.waits[route] && [
          "of which waiting",
          plan.duration(routes.waits[route].reduce((sum, wait) => sum + wait)),
        ],
        ...(plan.signposted ? [] : routes.waves[route].filter(isWhole).map(wave)),
      ],
      foot: `From ${routes.start[route]}.`,
      related: this.item(`demand ${routes.demand[route]}`, `All routes of ${plan.demands[routes.demand[route]].name}`),
      points: plan.point(routes.origin[route]),
      routes: [route],
      wide: true,
      single: true,
    };
  }

  sector(number) {
    const { plan } = this;
    const { name, place, vehicles, streets, rings } = plan.sectors[number];
    return {
      kind: "Sector",
      title: name,
      note: streets.join(", "),
      rows: [[this.noun, plan.amount(vehicles)]],
      rings,
      points: rings.flatMap((ring) => [...ring]),
      routes: plan.routes.all.filter((route) => plan.routes.place[route] === place),
    };
  }

  post(number) {
    const { plan } = this;
    const { name, junction, instruction, officers, cones, vehicles } = plan.posts[number];
    const { tail, head } = plan.roads;
    const roads = [...tail.keys()].filter((road) => tail[road] === junction || head[road] === junction);
    return {
      kind: `Post P${number + 1}`,
      title: name,
      note: instruction,
      rows: [
        [this.noun, plan.amount(vehicles)],
        ["Officers", plan.amount(officers)],
        ["Cones", plan.amount(cones)],
      ],
      points: plan.point(junction),
      routes: plan.routesOn(roads.flatMap((road) => [2 * road, 2 * road + 1])),
    };
  }

  people(count) {
    return this.plan.has_people && ["People", this.plan.amount(count)];
  }

  routeName(route) {
    const { routes, demands, places } = this.plan;
    return `${demands[routes.demand[route]].name} to ${places[routes.place[route]].name}`;
  }

  item(target, text, figure, more) {
    const parts = [figure && element("b", {}, figure), text, more && element("small", {}, more)].flat();
    const button = element("button", { type: "button", className: "item" }, parts);
    button.dataset.target = target;
    return button;
  }

  /** The highest-ranked corridors, as a key to their numbers on the map. */
  mainCorridors() {
    const { plan } = this;
    return plan.corridors.slice(0, 5).map(({ name, saving, mean_saving: mean, fewer_caught: fewer, length }, i) => {
      const time = mean > saving ? `${plan.duration(mean)} on average` : saving && plan.duration(saving);
      const saves = fewer > 0 ? `${plan.amount(fewer)} ${plan.noun}` : time;
      const figure = saves ? `saves ${saves}` : length && plan.distance(length);
      return this.item(
        `corridor ${i}`,
        [element("i", {}, String(i + 1)), element("span", { title: name }, name)],
        figure,
      );
    });
  }

  /** The largest few of [key, vehicles], under a heading. */
  list(heading, amounts, describe) {
    const largest = amounts.sort((a, b) => b[1] - a[1]).slice(0, LISTED);
    const count =
      amounts.length > LISTED ? `the largest ${LISTED} of ${amounts.length.toLocaleString("en")}` : amounts.length;
    return [
      element("h4", {}, `${heading} (${count})`),
      ...largest.map(([key, vehicles]) => describe(key, this.plan.flow(vehicles))),
    ];
  }

  panel({ kind, title, note, headings, rows, foot, related, routes, single }) {
    const { plan } = this;
    const line = (tag, cells) =>
      element(
        "tr",
        {},
        cells.map((cell, i) => element(tag, { className: i ? "right" : "" }, cell)),
      );
    const parts = [
      element("button", { type: "button", className: "close", ariaLabel: "Close" }, "×"),
      element("p", { className: "kind" }, kind),
      element("h3", {}, title),
      note && element("p", { className: "hint" }, note),
      element(
        "table",
        {},
        headings && line("th", headings),
        rows.filter(Boolean).map((cells) => line("td", cells)),
      ),
      element("p", { className: "hint", id: "chosen-scale" }),
      foot && element("p", { className: "hint" }, foot),
      related,
    ];
    if (routes?.length && !single) {
      const demands = new Map();
      for (const route of routes) addTo(demands, plan.routes.demand[route], plan.routes.vehicles[route]);
      if (kind !== "Demand") {
        parts.push(
          ...this.list("Demands", [...demands], (demand, figure) =>
            this.item(`demand ${demand}`, plan.demands[demand].name, figure),
          ),
        );
      }
      const sizes = routes.map((route) => [route, plan.routes.vehicles[route]]);
      const name = (route) =>
        kind === "Demand" ? `To ${plan.places[plan.routes.place[route]].name}` : this.routeName(route);
      const item = (route, figure) => this.item(`route ${route}`, name(route), figure, plan.routes.way[route]);
      parts.push(...this.list("Routes", sizes, item));
    }
    return parts.filter(Boolean);
  }
}
