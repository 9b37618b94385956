// Draws the body pixel by pixel on a plain canvas, so that it needs no WebGL.
"use strict";

const byId = (id) => document.getElementById(id);
const body = JSON.parse(byId("body").textContent);
const [canvas, field, step, magnify, mesh] = ["view", "field", "step", "magnify", "mesh"].map(byId);
const pen = canvas.getContext("2d");
const [width, height] = [820, canvas.height];
const picture = pen.createImageData(width, height);
const nearness = new Float32Array(width * height);
const BOUNDARIES = "supports and loads";

function integers(text) {
  const letters = atob(text), found = new Uint16Array(letters.length / 2);
  return found.map((_, i) => letters.charCodeAt(2 * i) + 256 * letters.charCodeAt(2 * i + 1));
}

function numbers(packed) {
  const unit = (packed.high - packed.low) / 65535;
  return (packed.values ??= Float64Array.from(integers(packed.shares), (n) => packed.low + n * unit));
}

const rest = numbers(body.points);
const [triangles, lines, edges] = [body.triangles, body.lines, body.edges].map(integers);
const members = body.boundaries.map((each) => new Set(integers(each.points)));
const owners = Array.from({ length: triangles.length / 3 }, (_, t) =>
  members.findLastIndex((set) => [0, 1, 2].every((k) => set.has(triangles[3 * t + k]))));
// A boundary's edges and points, where it has no triangle of its own.
const marks = members.map((set) => {
  const bare = new Set(set);
  for (let i = 0; i < triangles.length; i += 3) {
    const corners = triangles.subarray(i, i + 3);
    if (corners.every((point) => set.has(point))) corners.forEach((point) => bare.delete(point));
  }
  const pieces = edges.filter((a, i) => set.has(a) && set.has(edges[i ^ 1]) && (bare.has(a) || bare.has(edges[i ^ 1])));
  return [...pieces, ...[...bare].flatMap((point) => [point, point])];
});
let camera, zoom, shift, frame;

function deformed(state, mode) {
  const [moves, extra] = [numbers(state.moves), mode && numbers(mode)], factor = +magnify.value;
  return rest.map((x, i) => x + factor * moves[i] + (extra ? extra[i] : 0));
}

// The middle and the size of the picture hold the body at rest and at every step.
function fit() {
  const shapes = [rest, ...body.steps.map((state) => deformed(state))];
  const low = [Infinity, Infinity, Infinity], high = low.map((x) => -x);
  for (const shape of shapes) {
    turned(shape, [0, 0, 0]).forEach((x, i) => {
      low[i % 3] = Math.min(low[i % 3], x);
      high[i % 3] = Math.max(high[i % 3], x);
    });
  }
  const middle = [0, 1, 2].map((k) => camera.reduce((sum, row, i) => sum + row[k] * (low[i] + high[i]) / 2, 0));
  frame = { middle, scale: 0.8 * Math.min(width / (high[0] - low[0]), height / (high[1] - low[1])) };
}

function turned(points, [x0, y0, z0]) {
  const found = new Float64Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    const x = points[i] - x0, y = points[i + 1] - y0, z = points[i + 2] - z0;
    for (let k = 0; k < 3; k++) found[i + k] = camera[k][0] * x + camera[k][1] * y + camera[k][2] * z;
  }
  return found;
}

function projected(points) {
  const scale = frame.scale * zoom, origin = [width / 2 + shift[0], height / 2 + shift[1], 0];
  return turned(points, frame.middle).map((x, i) => origin[i % 3] + (i % 3 === 1 ? -scale : scale) * x);
}

function paint(pixel, colour, light, opacity) {
  for (let k = 0; k < 3; k++) {
    picture.data[4 * pixel + k] += opacity * (light * colour[k] - picture.data[4 * pixel + k]);
  }
}

function fill(p, colourAt) {
  for (let t = 0; t < owners.length; t++) {
    const a = triangles[3 * t], b = triangles[3 * t + 1], c = triangles[3 * t + 2];
    const x = p[3 * a], y = p[3 * a + 1], z = p[3 * a + 2];
    const ux = p[3 * b] - x, uy = p[3 * b + 1] - y, uz = p[3 * b + 2] - z;
    const vx = p[3 * c] - x, vy = p[3 * c + 1] - y, vz = p[3 * c + 2] - z;
    const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, area = ux * vy - uy * vx;
    if (!area) continue;
    const lit = Math.sign(area) * (area - 0.3 * nx - 0.5 * ny) / Math.hypot(nx, ny, area);
    const light = 0.62 + 0.38 * Math.min(1, Math.max(0, lit));
    const left = Math.max(0, Math.ceil(x + Math.min(0, ux, vx)));
    const right = Math.min(width - 1, x + Math.max(0, ux, vx));
    const bottom = Math.min(height - 1, y + Math.max(0, uy, vy));
    for (let row = Math.max(0, Math.ceil(y + Math.min(0, uy, vy))); row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const u = ((column - x) * vy - (row - y) * vx) / area;
        const v = ((row - y) * ux - (column - x) * uy) / area;
        const pixel = row * width + column, near = z + u * uz + v * vz;
        if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9 || near <= nearness[pixel]) continue;
        nearness[pixel] = near;
        paint(pixel, colourAt(t, a, b, c, u, v), light, 1);
      }
    }
  }
}

function dot(x, y, z, colour, opacity) {
  const column = Math.round(x), row = Math.round(y), pixel = row * width + column;
  if (column < 1 || row < 1 || column > width - 2 || row > height - 2) return;
  const behind = Math.min(nearness[pixel - 1], nearness[pixel + 1], nearness[pixel - width], nearness[pixel + width]);
  if (z + 1.5 >= behind) paint(pixel, colour, 1, opacity);
}

function stroke(p, pairs, colour, opacity, thickness = 1) {
  for (let i = 0; i < pairs.length; i += 2) {
    const a = 3 * pairs[i], b = 3 * pairs[i + 1];
    const dx = p[b] - p[a], dy = p[b + 1] - p[a + 1], dz = p[b + 2] - p[a + 2];
    const count = Math.min(4000, Math.ceil(Math.max(Math.abs(dx), Math.abs(dy), 1)));
    const share = opacity < 0.5 ? opacity * Math.min(1, count / 10) : opacity; // a fine mesh fades
    for (let n = 0; n < count; n++) {
      const s = (n + 0.5) / count;
      for (let k = 0; k < thickness ** 2; k++) {
        const across = (k % thickness) - (thickness >> 1), down = Math.floor(k / thickness) - (thickness >> 1);
        dot(p[a] + s * dx + across, p[a + 1] + s * dy + down, p[a + 2] + s * dz + thickness - 1, colour, share);
      }
    }
  }
}

const distinct = (number) => body.distinct[number % body.distinct.length];

function drawBoundaries(p) {
  fill(p, (t) => (owners[t] < 0 ? [225, 225, 225] : distinct(owners[t])));
  members.forEach((set, number) => {
    pen.fillStyle = `rgb(${distinct(number)})`;
    pen.fillRect(width + 4, 53 + 22 * number, 14, 14);
    pen.fillStyle = "#222";
    pen.fillText(body.boundaries[number].name, width + 24, 60 + 22 * number, 112);
    stroke(p, marks[number], distinct(number), 1, 5);
  });
}

function drawField(p, packed) {
  const { low, high } = packed, isUniform = high === low;
  const shades = numbers(packed).map((value) => (isUniform ? 128 : (255 * (value - low)) / (high - low)));
  fill(p, (t, a, b, c, u, v) =>
    body.scale[Math.max(0, Math.min(255, Math.round(shades[a] * (1 - u - v) + shades[b] * u + shades[c] * v)))]);
  body.scale.forEach((colour, shade) => {
    pen.fillStyle = `rgb(${colour})`;
    pen.fillRect(width + 10, 443 - 1.5 * shade, 20, 2);
  });
  pen.fillStyle = "#222";
  const digits = isUniform ? 4 : 3 + Math.max(0, Math.floor(Math.log10(Math.max(-low, high) / (high - low))));
  for (const share of isUniform ? [0.5] : [0, 0.25, 0.5, 0.75, 1]) {
    const value = +(low + share * (high - low)).toPrecision(digits);
    const isNoise = Math.abs(value) < 1e-9 * (high - low);
    pen.fillText(isNoise ? "0" : String(value), width + 38, 444 - 383 * share, 100);
  }
}

function drawAxes() {
  const [x, y] = [width + 55, height - 60];
  pen.beginPath();
  [..."xyz"].forEach((name, k) => {
    pen.moveTo(x, y);
    pen.lineTo(x + 28 * camera[0][k], y - 28 * camera[1][k]);
    if (Math.abs(camera[2][k]) < 0.999) pen.fillText(name, x - 4 + 40 * camera[0][k], y - 40 * camera[1][k]);
  });
  pen.stroke();
}

function draw() {
  const state = body.steps[step.value], packed = state.fields[field.value];
  const p = projected(deformed(state, packed?.moves));
  pen.clearRect(0, 0, canvas.width, height);
  Object.assign(pen, { font: "15px system-ui, sans-serif", textBaseline: "middle", fillStyle: "#222" });
  picture.data.fill(255);
  nearness.fill(-Infinity);
  if (field.value === BOUNDARIES) drawBoundaries(p);
  else if (packed) drawField(p, packed);
  else fill(p, () => [225, 225, 225]);
  if (mesh.checked) stroke(p, lines, [0, 0, 0], 0.25);
  stroke(p, edges, [40, 40, 40], 0.8);
  stroke(projected(rest), edges, [130, 130, 130], 0.8);
  if (state.tools && magnify.value === "1") {
    const ends = projected(numbers(state.tools));
    stroke(ends, Array.from({ length: ends.length / 3 }, (_, i) => i), distinct(1), 0.9);
  }
  pen.putImageData(picture, 0, 0);
  const size = magnify.value === "1" ? "" : `, with displacements × ${magnify.value}`;
  const caption = `${field.value} at ${state.caption}${size}`;
  pen.fillText(caption, 4, 22, canvas.width - 8);
  canvas.setAttribute("aria-label", caption);
  drawAxes();
}

let isDue = false;
function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

function turn(first, second, angle) {
  const [cos, sin, a, b] = [Math.cos(angle), Math.sin(angle), camera[first], camera[second]];
  camera[first] = a.map((x, k) => cos * x + sin * b[k]);
  camera[second] = b.map((x, k) => cos * x - sin * a[k]);
}

function reset() {
  [camera, zoom, shift] = [[...body.camera], 1, [0, 0]];
  fit();
  draw();
}

let pointer;
canvas.onpointerdown = (event) => (pointer = event);
window.onpointerup = window.onpointercancel = () => (pointer = undefined);
window.onpointermove = (event) => {
  if (!pointer) return;
  const [dx, dy] = [event.clientX - pointer.clientX, event.clientY - pointer.clientY];
  pointer = event;
  if (event.shiftKey) shift = [shift[0] + dx, shift[1] + dy];
  else {
    turn(0, 2, dx / 150);
    turn(2, 1, dy / 150);
  }
  redraw();
};
canvas.onwheel = (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  const factor = Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 150);
  [zoom, shift] = [zoom * factor, shift.map((x) => x * factor)];
  redraw();
};
canvas.ondblclick = magnify.onchange = reset;
field.onchange = step.oninput = mesh.onchange = redraw;

const names = new Set(body.steps.flatMap((state) => Object.keys(state.fields)));
for (const name of [...names, BOUNDARIES]) field.add(new Option(name));
step.max = body.steps.length - 1;
step.value = step.max;
step.disabled = body.steps.length === 1;
reset();
