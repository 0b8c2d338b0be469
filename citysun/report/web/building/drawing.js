// The picture of one building, with its modules and the numbers of its faces.
import { _ } from "../language.js";
import { clamp, cross, dot, plus } from "../vectors.js";
import { NOTHING, normalOf, rasterise } from "./raster.js";

// The first four kinds are those of report/building/drawing.py.
export const [WALL, ROOF, OBSTACLE, EXISTING, MODULE, FREE_PLACE] = [0, 1, 2, 3, 4, 5];
const PAINTS = [
  { fill: [250, 246, 238], edge: [120, 112, 108], lift: 0 },
  { fill: [226, 178, 150], edge: [120, 92, 80], lift: 0 },
  { fill: [255, 212, 0], edge: [140, 110, 0], lift: 0.06 },
  { fill: [70, 205, 220], edge: [0, 110, 130], lift: 0.08 },
  { fill: [32, 58, 128], edge: [190, 205, 235], lift: 0.05 },
  { fill: [232, 238, 250], edge: [180, 188, 208] },
];
const FEWEST_PIXELS = 2500; // of a face that gets its number
export const RADIANS = Math.PI / 180;

/** Returns `draw({ heading, pitch, modules, face })`: the view, how many are built, and a face to stress. */
export function buildingDrawing(canvas, building) {
  const polygons = [...polygonsOf(building), ...(building.modules ?? []).map(modulePolygon)];
  const [context, { width, height }] = [canvas.getContext("2d"), canvas];
  const numbered = new Set(polygons.filter(({ kind }) => kind !== WALL).map(({ face }) => face));
  let [angles, view, shown, labels] = [];

  return ({ heading, pitch, modules, face }) => {
    if (angles !== `${heading} ${pitch}`) {
      angles = `${heading} ${pitch}`;
      view = viewOf(polygons, heading, pitch, canvas);
      const projected = polygons.map(({ rings, kind }) =>
        rings.map((ring) => ring.map((point) => view.pixelOf(point, PAINTS[kind].lift))),
      );
      shown = rasterise(projected, width, height);
      labels = labelPlaces(shown, polygons, width);
    }
    const kinds = polygons.map(({ kind, rank }) => (rank >= modules ? FREE_PLACE : kind));
    context.putImageData(painted(shown, polygons, kinds, view, canvas), 0, 0);
    const zoom = clamp(width / 2 / (canvas.clientWidth || width), 1, 1.7); // Legible on a phone
    drawCompass(context, view, zoom);
    labels.forEach((place, number) => {
      if (place && (number === face || numbered.has(number)))
        drawBadge(context, place, zoom, number + 1, number === face);
    });
  };
}

/** Where no modules are placed, a recommended face takes their colour. */
function polygonsOf({ rings, corners, faces, modules }) {
  const isCovered = (face) => !modules?.length && faces[face]?.best_capacity_kwp > 0;
  const polygons = [];
  let next = 0;
  for (const { corners: count, is_hole, kind, face } of rings) {
    const ring = corners.slice(next, (next += count)).map((corner) => corner.point);
    if (is_hole) polygons.at(-1).rings.push(ring);
    else
      polygons.push({
        rings: [ring],
        normal: normalOf(ring),
        kind: isCovered(face) ? MODULE : kind,
        face,
      });
  }
  return polygons;
}

function modulePolygon({ corner, along, up, face, rank }) {
  const ring = [corner, plus(corner, along), plus(plus(corner, along), up), plus(corner, up)];
  return { rings: [ring], normal: normalOf(ring), kind: MODULE, face, rank };
}

/** A parallel view from the compass direction `heading`, which the building fills. */
function viewOf(polygons, heading, pitch, { width, height }) {
  const [sin, cos] = [Math.sin(heading * RADIANS), Math.cos(heading * RADIANS)];
  const level = Math.cos(pitch * RADIANS);
  const [toEye, right] = [
    [sin * level, cos * level, Math.sin(pitch * RADIANS)],
    [-cos, sin, 0],
  ];
  const down = cross(right, toEye);
  const points = polygons.flatMap(({ rings }) => rings[0]);
  const [across, upright] = [right, down].map((axis) => {
    const values = points.map((point) => dot(point, axis));
    const [low, high] = [Math.min, Math.max].map((extreme) =>
      values.reduce((a, b) => extreme(a, b), values[0]),
    );
    return { middle: (low + high) / 2, span: high - low };
  });
  const scale = 0.86 * Math.min(width / across.span, height / upright.span);
  return {
    toEye,
    light: plus(plus([0, 0, 0.7], toEye, 0.45), right, -0.4),
    north: [right[1], down[1]],
    pixelOf: (point, lift) => [
      width / 2 + scale * (dot(point, right) - across.middle),
      height / 2 + scale * (dot(point, down) - upright.middle),
      scale * (dot(point, toEye) + 2 * lift),
    ],
  };
}

/** Where two polygons meet, the edge is that of the later kind. */
function painted(shown, polygons, kinds, { light, toEye }, { width, height }) {
  const pixelValue = (colour, brightness = 1) =>
    new Uint32Array(
      Uint8ClampedArray.from([...colour.map((part) => part * brightness), 255]).buffer,
    )[0];
  const fills = polygons.map(({ normal }, i) => {
    const lit = dot(normal, light) * Math.sign(dot(normal, toEye));
    return pixelValue(PAINTS[kinds[i]].fill, 0.84 + 0.16 * lit);
  });
  const edges = PAINTS.map(({ edge }) => pixelValue(edge));
  const rank = (polygon) =>
    polygon === NOTHING ? -1 : kinds[polygon] === FREE_PLACE ? ROOF + 0.5 : kinds[polygon];
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let pixel = 0; pixel < shown.length - 2 * width; pixel++) {
    const own = shown[pixel];
    const other = shown[pixel + 2] !== own ? shown[pixel + 2] : shown[pixel + 2 * width];
    if (other !== own) pixels[pixel] = edges[kinds[rank(own) > rank(other) ? own : other]];
    else if (own !== NOTHING) pixels[pixel] = fills[own];
  }
  return image;
}

/** For each face that shows well, the one of its own pixels that is nearest to their middle. */
function labelPlaces(shown, polygons, width) {
  const [STRIDE, pixels] = [7, []];
  for (let pixel = 0; pixel < shown.length; pixel += STRIDE) {
    const face = shown[pixel] === NOTHING ? NOTHING : polygons[shown[pixel]].face;
    if (face >= 0) (pixels[face] ??= []).push([pixel % width, Math.floor(pixel / width), 0]);
  }
  return pixels.map((own) => {
    if (own.length * STRIDE < FEWEST_PIXELS) return null;
    const middle = own.reduce((sum, pixel) => plus(sum, pixel, 1 / own.length), [0, 0, 0]);
    const distance = (pixel) => Math.hypot(pixel[0] - middle[0], pixel[1] - middle[1]);
    return own.reduce((best, pixel) => (distance(pixel) < distance(best) ? pixel : best));
  });
}

function drawBadge(context, [x, y], zoom, text, isStressed) {
  context.setTransform(zoom, 0, 0, zoom, x, y);
  context.beginPath();
  context.arc(0, 0, 26, 0, 2 * Math.PI);
  Object.assign(context, {
    fillStyle: isStressed ? "#fcd760" : "#fff",
    strokeStyle: "#1f1d36",
    lineWidth: 2,
  });
  context.fill();
  context.stroke();
  Object.assign(context, { fillStyle: "#1f1d36", font: "600 31px system-ui, sans-serif" });
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  context.fillText(text, 0, 1);
}

function drawCompass(context, { north: [across, down] }, zoom) {
  const angle = Math.atan2(across, -down);
  context.setTransform(zoom, 0, 0, zoom, 70 * zoom, 70 * zoom);
  context.rotate(angle);
  context.fillStyle = "#c2410c";
  context.fill(new Path2D("M0-58 16-20h-32z"));
  drawBadge(context, [70 * zoom, 70 * zoom], zoom, _("N"), false);
}
