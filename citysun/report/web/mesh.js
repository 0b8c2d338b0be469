// The city's triangles: nine numbers each in `corners`, and one each in the other arrays.
import { cross, dot, plus } from "./vectors.js";

export const NONE = -1;
const SAMPLED_TRIANGLES = 5000;

/** The mesh of what the page was sent. Blocks come as tops and bases, and get their walls here. */
export function meshOf(sent) {
  if (!sent.base) return { ...sent, corners: new Float32Array(sent.corners) };
  const edgesOf = (top) => [0, 1, 2].filter((edge) => (sent.outline[top] >> edge) & 1);
  const count = sent.outline.reduce((sum, _, top) => sum + 1 + 2 * edgesOf(top).length, 0);
  const mesh = {
    corners: new Float32Array(9 * count),
    building: new Int32Array(count),
    surface: new Int32Array(count),
    outline: new Uint8Array(count),
  };
  let next = 0;
  sent.building.forEach((building, top) => {
    const add = (corners, surface, outline) => {
      corners.forEach((corner, i) => mesh.corners.set(corner, 9 * next + 3 * i));
      mesh.building[next] = building;
      mesh.surface[next] = surface;
      mesh.outline[next++] = outline;
    };
    const corners = cornersOf(sent, top);
    add(corners, sent.surface[top], sent.outline[top]);
    for (const edge of edgesOf(top)) {
      const [a, b] = [corners[edge], corners[(edge + 1) % 3]];
      const [underA, underB] = [a, b].map(([x, y]) => [x, y, sent.base[top]]);
      add([b, a, underA], sent.surface[top] + 1, 0b011);
      add([underA, underB, b], sent.surface[top] + 1, 0b011);
    }
  });
  return mesh;
}

export function cornersOf({ corners }, triangle) {
  const corner = (at) => [corners[at], corners[at + 1], corners[at + 2]];
  return [corner(9 * triangle), corner(9 * triangle + 3), corner(9 * triangle + 6)];
}

/** Of the buildings that pass a test: a sphere around them, and a sample of their `points`. */
export function extentOf(mesh, isWanted) {
  const triangles = mesh.building.map((_, i) => i).filter((i) => isWanted(mesh.building[i]));
  if (!triangles.length) return null;
  const every = Math.ceil(triangles.length / SAMPLED_TRIANGLES);
  const sample = Array.from(triangles.filter((_, i) => i % every === 0));
  const points = sample.flatMap((triangle) => cornersOf(mesh, triangle));
  const [low, high] = [Math.min, Math.max].map((extreme) =>
    [0, 1, 2].map((axis) => extreme(...points.map((point) => point[axis]))),
  );
  const diagonal = plus(high, low, -1);
  return { centre: plus(low, diagonal, 0.5), radius: Math.hypot(...diagonal) / 2 + 1, points };
}

/** The first triangle that a ray meets, or NONE. */
export function firstHit(mesh, { origin, direction }) {
  // Two planes that meet in the ray rule out nearly all triangles cheaply.
  const side = cross(direction, Math.abs(direction[2]) < 0.9 ? [0, 0, 1] : [0, 1, 0]);
  const planes = [side, cross(direction, side)].map((normal) => [...normal, dot(normal, origin)]);
  let [first, nearest] = [NONE, Infinity];
  for (let triangle = 0; triangle < mesh.building.length; triangle++) {
    if (!straddles(mesh.corners, triangle, planes[0])) continue;
    if (!straddles(mesh.corners, triangle, planes[1])) continue;
    const distance = distanceTo(cornersOf(mesh, triangle), origin, direction);
    if (distance < nearest) [first, nearest] = [triangle, distance];
  }
  return first;
}

function straddles(corners, triangle, plane) {
  let above = 0;
  for (let at = 9 * triangle; at < 9 * triangle + 9; at += 3) {
    const height = corners[at] * plane[0] + corners[at + 1] * plane[1] + corners[at + 2] * plane[2];
    above += height > plane[3];
  }
  return above % 3 > 0;
}

/** The ray passes inside if it turns the same way about all three edges. */
function distanceTo(corners, origin, direction) {
  const [a, b, c] = corners.map((corner) => plus(corner, origin, -1));
  const turns = [cross(a, b), cross(b, c), cross(c, a)].map((normal) => dot(normal, direction));
  if (Math.min(...turns) < 0 && Math.max(...turns) > 0) return Infinity;
  const distance = dot(a, cross(b, c)) / (turns[0] + turns[1] + turns[2]);
  return distance > 0 ? distance : Infinity;
}
