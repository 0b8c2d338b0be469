// A camera that circles a point. x is east, y is north and z is up. Screen places run from −1 to 1.
import { clamp, cross, dot, plus } from "./vectors.js";

const SPREAD = Math.tan((16 * Math.PI) / 180); // Of half the vertical field of view
const NEAREST = 10; // m
const OVERHEAD = Math.PI / 2;

export class Camera {
  /** `city` is an extent, with any `turn` of the first view. For a `plan`, it looks straight down. */
  constructor(canvas, city, plan) {
    Object.assign(this, { canvas, city, plan });
    this.reset();
  }

  get aspect() {
    return this.canvas.clientWidth / this.canvas.clientHeight || 1;
  }

  /** The whole city, from the side of the equator. Wide pictures leave room for the panel. */
  reset() {
    this.heading = this.plan ? 0 : (this.city.southern ? Math.PI : 0) + (this.city.turn ?? 0.3);
    this.middle = 0; // The screen's x of the target, which moves aside for the panel
    this.pitch = this.plan ? OVERHEAD : 0.7;
    this.fit(this.city, this.canvas.clientWidth < 700 ? 0.92 : 0.8);
  }

  /** Move until the `points` of an extent are centred, and fill a share of the picture. */
  fit({ centre, radius, points }, share) {
    this.target = centre;
    this.distance = (2 * radius) / (SPREAD * Math.min(this.aspect, 1));
    for (let round = 0; round < 6; round++) {
      const places = points.map(this.projection);
      const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
        const values = places.map((place) => place[axis]);
        return [Math.min(...values), Math.max(...values)];
      });
      const size = Math.max(right - left, top - bottom) / 2 / share;
      this.pan(this.middle - (left + right) / 2, (bottom + top) / 2);
      this.distance = Math.max(this.distance * size ** 0.7, 1.3 * radius, NEAREST);
    }
  }

  turn(right, down) {
    if (this.plan) return this.pan(right, down);
    this.heading += 1.5 * right * this.aspect;
    this.pitch = clamp(this.pitch + 1.2 * down, 0.08, OVERHEAD);
  }

  pan(right, down) {
    const reach = this.distance * SPREAD;
    const ahead = [Math.sin(this.heading), Math.cos(this.heading), 0];
    this.target = plus(this.target, this.axes.right, -right * reach * this.aspect);
    this.target = plus(this.target, ahead, (down * reach) / Math.max(Math.sin(this.pitch), 0.3));
  }

  /** Come closer by a factor, and keep what is at the screen place where it is. */
  zoom(factor, x = this.middle, y = 0) {
    const distance = clamp(this.distance / factor, NEAREST, 12 * this.city.radius + 100);
    const share = 1 - distance / this.distance;
    this.pan((this.middle - x) * share, y * share);
    this.distance = distance;
  }

  get axes() {
    const [sin, cos] = [Math.sin(this.heading), Math.cos(this.heading)];
    const level = Math.cos(this.pitch);
    const [forward, right] = [[sin * level, cos * level, -Math.sin(this.pitch)], [cos, -sin, 0]];
    const eye = plus(this.target, forward, -this.distance);
    return { eye, forward, right, up: cross(right, forward) };
  }

  rayThrough(x, y) {
    const { eye, forward, right, up } = this.axes;
    const across = (x - this.middle) * SPREAD * this.aspect;
    const direction = plus(plus(forward, right, across), up, y * SPREAD);
    return { origin: eye, direction };
  }

  /** A function from a point to its screen place, and its distance ahead of the eye. */
  get projection() {
    const [toX, toY, , toDepth] = this.rows;
    return (point) => {
      const depth = dot(toDepth, point) + toDepth[3];
      return [(dot(toX, point) + toX[3]) / depth, (dot(toY, point) + toY[3]) / depth, depth];
    };
  }

  /** The four rows of the matrix from the world to clip space. */
  get rows() {
    const { eye, forward, right, up } = this.axes;
    const [near, far] = [this.distance / 40, 2 * this.distance + 6 * this.city.radius];
    const row = (axis, scale, shift = 0) => [
      ...axis.map((part) => part * scale),
      shift - scale * dot(axis, eye),
    ];
    return [
      row(plus(right, forward, this.middle * SPREAD * this.aspect), 1 / (SPREAD * this.aspect)),
      row(up, 1 / SPREAD),
      row(forward, (far + near) / (far - near), (-2 * far * near) / (far - near)),
      row(forward, 1),
    ];
  }
}
