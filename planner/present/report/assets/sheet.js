// A canvas that lies on the map, and the strokes, symbols and labels that are drawn on it.
// Leaflet's own vectors are one object each, which is too slow for a city's roads.
"use strict";

const INK = "#17222e";
const MARGIN = 120; // Pixels drawn past each edge, so that a short drag shows no blank.

class Sheet {
  constructor(map) {
    this.map = map;
    this.canvas = element("canvas", {});
    this.pen = this.canvas.getContext("2d");
    this.overlay = L.svgOverlay(this.canvas, map.getBounds()).addTo(map);
  }

  /** Wipe the sheet and fit it to the map's view. */
  reset(sharpness) {
    const { map, canvas, pen } = this;
    const corner = map.getPixelOrigin().add(map.containerPointToLayerPoint([-MARGIN, -MARGIN]));
    const size = map.getSize().add([2 * MARGIN, 2 * MARGIN]);
    Object.assign(this, { left: corner.x, top: corner.y, width: size.x, height: size.y });
    this.scale = 256 * 2 ** map.getZoom();
    [canvas.width, canvas.height] = [size.x * sharpness, size.y * sharpness];
    this.overlay.setBounds(L.latLngBounds(map.unproject(corner), map.unproject(corner.add(size))));
    pen.scale(sharpness, sharpness);
    Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    this.taken = new Set();
  }

  pixel([x, y]) {
    return [x * this.scale - this.left, y * this.scale - this.top];
  }

  /** Whether the box that starts at `boxes[at]` touches the sheet. */
  touches(boxes, at) {
    const { scale, left, top } = this;
    return (
      boxes[at + 2] * scale >= left &&
      boxes[at] * scale <= left + this.width &&
      boxes[at + 3] * scale >= top &&
      boxes[at + 1] * scale <= top + this.height
    );
  }

  inView([x, y], inset = 0) {
    const edge = MARGIN + inset;
    return x >= edge && y >= edge && x <= this.width - edge && y <= this.height - edge;
  }

  /** A line's pixels, less those too close to see, moved `aside` to the right of the way it is driven. */
  pixels(points, backwards = false, aside = 0) {
    const line = [];
    for (let i = 0; i < points.length; i += 2) {
      const at = backwards ? points.length - 2 - i : i;
      const [x, y] = [points[at] * this.scale - this.left, points[at + 1] * this.scale - this.top];
      const last = line[line.length - 1];
      if (!last || i === points.length - 2 || Math.abs(x - last[0]) + Math.abs(y - last[1]) > 2) line.push([x, y]);
    }
    if (!aside) return line;
    return line.map(([x, y], i) => {
      const [before, after] = [line[i - 1] ?? line[i], line[i + 1] ?? line[i]];
      const angle = Math.atan2(after[1] - before[1], after[0] - before[0]);
      return [x - aside * Math.sin(angle), y + aside * Math.cos(angle)];
    });
  }

  trace(lines) {
    this.pen.beginPath();
    for (const line of lines) line.forEach(([x, y], i) => (i ? this.pen.lineTo(x, y) : this.pen.moveTo(x, y)));
  }

  stroke(lines, colour, width, dashes = [], shift = 0) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width, lineDashOffset: shift });
    this.pen.setLineDash(dashes);
    // The time to stroke one path grows faster than its length.
    for (let first = 0; first < lines.length; first += 200) {
      this.trace(lines.slice(first, first + 200));
      this.pen.stroke();
    }
    this.pen.setLineDash([]);
  }

  fill(rings, colour) {
    this.trace(rings);
    this.pen.fillStyle = colour;
    this.pen.fill("evenodd");
  }

  /** A regular polygon with a white rim, or a circle if it has no corners. */
  symbol([x, y], radius, colour, { corners = 0, turn = 0, rim = "#fff" } = {}) {
    const { pen } = this;
    pen.beginPath();
    if (!corners) pen.arc(x, y, radius, 0, 2 * Math.PI);
    for (let i = 0; i < corners; i++) {
      const angle = turn + (2 * Math.PI * i) / corners;
      pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
    }
    pen.closePath();
    Object.assign(pen, { fillStyle: colour, strokeStyle: rim, lineWidth: radius < 3 ? 1 : 3 });
    if (rim) pen.stroke();
    pen.fill();
  }

  arrow([x, y, angle], size, colour) {
    const turned = ([ahead, aside]) => [
      x + size * (ahead * Math.cos(angle) - aside * Math.sin(angle)),
      y + size * (ahead * Math.sin(angle) + aside * Math.cos(angle)),
    ];
    const outline = [
      [1, 0],
      [-0.8, 0.8],
      [-0.35, 0],
      [-0.8, -0.8],
      [1, 0],
    ].map(turned);
    this.stroke([outline], "#fff", 2);
    this.fill([outline], colour);
  }

  /** Take the squares of a coarse grid that a box covers. False, and nothing taken, if one was taken before. */
  claim([x, y], width, height, angle = 0, force = false) {
    const CELL = 6;
    const cells = [];
    for (let along = -width / 2; along < width / 2 + 2; along += CELL / 2) {
      for (let across = -height / 2; across < height / 2 + 2; across += CELL / 2) {
        const column = Math.floor((x + along * Math.cos(angle) - across * Math.sin(angle)) / CELL);
        const cell = column * 4096 + Math.floor((y + along * Math.sin(angle) + across * Math.cos(angle)) / CELL);
        if (!force && this.taken.has(cell)) return false;
        cells.push(cell);
      }
    }
    cells.forEach((cell) => this.taken.add(cell));
    return true;
  }

  measure(text, size, weight) {
    this.family ??= getComputedStyle(document.body).fontFamily;
    this.pen.font = `${weight} ${size}px ${this.family}`;
    return this.pen.measureText(text).width;
  }

  write(text, [x, y], { colour = INK, size = 11, weight = 600, angle = 0, halo = true } = {}) {
    const { pen } = this;
    this.measure(text, size, weight);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "rgba(255,255,255,.92)", lineWidth: 3.5 });
    if (halo) pen.strokeText(text, 0, 0.5);
    pen.fillText(text, 0, 0.5);
    pen.restore();
  }

  /** Write a name at a point, or `gap` pixels to one side of it, where there is room. Returns where it went. */
  label(name, [x, y], gap, style = {}) {
    const { size = 11, weight = 600, angle = 0 } = style;
    const text = name.length > 44 ? `${[...name].slice(0, 42).join("")}…` : name;
    const width = this.measure(text, size, weight);
    const [right, below] = [gap + width / 2, gap + size / 2];
    // Away from the middle of the map there is less to hide.
    const [out, down] = [x < this.width / 2 ? -right : right, y < this.height / 2 ? -below : below];
    const sides = [[out, 0], [0, down], [0.8 * out, down], [0, -down], ...(style.outward ? [] : [[-out, 0]])];
    const shifts = gap ? sides : [[0, 0]];
    for (const at of shifts.map(([dx, dy]) => [x + dx, y + dy])) {
      const ends = [-0.5, 0.5].map((k) => [at[0] + k * width * Math.cos(angle), at[1] + k * width * Math.sin(angle)]);
      if (ends.every((end) => this.inView(end, 7)) && this.claim(at, width, size - 2, angle)) {
        this.write(text, at, style);
        return { at, width };
      }
    }
    return null;
  }
}

function lengthOf(line) {
  return line.reduce((sum, [x, y], i) => sum + (i ? Math.hypot(x - line[i - 1][0], y - line[i - 1][1]) : 0), 0);
}

/** The point that far along a line, and the line's heading there. */
function along(line, distance) {
  for (let i = 1; i < line.length; i++) {
    const [[x, y], [toX, toY]] = [line[i - 1], line[i]];
    const length = Math.hypot(toX - x, toY - y);
    if (length && (distance <= length || i === line.length - 1)) {
      const share = Math.min(1, distance / length);
      return [x + share * (toX - x), y + share * (toY - y), Math.atan2(toY - y, toX - x)];
    }
    distance -= length;
  }
  return [...line[0], 0];
}

function distanceTo(line, [x, y]) {
  let nearest = Infinity;
  for (let i = 1; i < line.length; i++) {
    const [fromX, fromY] = line[i - 1];
    const [dx, dy] = [line[i][0] - fromX, line[i][1] - fromY];
    const share = Math.max(0, Math.min(1, ((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy || 1)));
    nearest = Math.min(nearest, Math.hypot(fromX + share * dx - x, fromY + share * dy - y));
  }
  return nearest;
}
