// The picture of the city, with its buttons and its legend.
import { Camera } from "./camera.js";
import { colourAt, scaleOf } from "./colours.js";
import { byId, element, formatted } from "./dom.js";
import { listen } from "./gestures.js";
import { NONE, firstHit, meshOf, extentOf } from "./mesh.js";
import { planPainter } from "./plan.js";
import { webglPainter } from "./webgl.js";

/** `select(building, surface)` is told of clicks. The `palette` turns figures into colours. */
export function cityMap(data, select, palette = { scaleOf, colourAt }) {
  const canvas = byId("picture");
  let mesh = meshOf(data.triangles);
  const gl = canvas.getContext("webgl2");
  const newPainter = () =>
    gl
      ? webglPainter(gl, mesh, data, palette.colourAt)
      : planPainter(canvas.getContext("2d"), mesh, palette.colourAt);
  const whole = extentOf(mesh, (building) => building !== NONE);
  const city = { centre: [0, 0, 0], radius: 50, points: [[0, 0, 0]], ...whole, southern: data.southern };
  const camera = new Camera(canvas, { ...city, turn: data.turn }, !gl);
  let [painter, layer, frame, watcher] = [newPainter(), null, 0, null];
  let selection = { building: NONE, surface: NONE };
  byId("city").dataset.painter = gl ? "webgl" : "plan";

  function draw() {
    frame = 0;
    const ratio = Math.min(devicePixelRatio, 2);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.round(size * ratio),
    );
    if (!width || !height) return;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    painter.draw(camera, selection);
    byId("needle").style.rotate = `${-camera.heading}rad`;
    watcher?.(camera);
  }
  const redraw = () => (frame ||= requestAnimationFrame(draw));

  function colourBy(name) {
    layer = name;
    const column = data.surfaces.columns.find((one) => one.name === name);
    const scale = palette.scaleOf(column, data.cells);
    painter.colourBy(scale);
    showLegend(column, scale);
    redraw();
  }

  /** Let the buildings that pass a test fill a share of the picture. */
  function frameBuildings(isWanted, share) {
    const extent = extentOf(mesh, isWanted);
    if (extent) camera.fit(extent, share);
    redraw();
  }

  offerLayers(data.surfaces.columns.filter((column) => column.legend), colourBy);
  listen(canvas, camera, redraw, (x, y) => {
    const triangle = firstHit(mesh, camera.rayThrough(x, y));
    select(mesh.building[triangle] ?? NONE, mesh.surface[triangle] ?? NONE);
    if (triangle !== NONE) camera.pan(-overlapWithPanel(canvas, x, y), 0);
  });
  const moves = {
    closer: () => camera.zoom(1.6),
    farther: () => camera.zoom(1 / 1.6),
    whole: () => camera.reset(),
    north: () => (camera.heading = 0),
  };
  for (const [id, move] of Object.entries(moves)) byId(id).onclick = () => (move(), redraw());
  new ResizeObserver(redraw).observe(canvas);
  addEventListener("beforeprint", draw);

  // Phones take the graphics away from pages in the background.
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    painter = newPainter();
    colourBy(layer);
  });

  return {
    mark(building, surface) {
      selection = { building, surface };
      redraw();
    },
    goTo(wanted) {
      const { left, bottom } = panelEdges(canvas);
      camera.middle = left > -0.5 && bottom < 0.3 ? (left - 1) / 2 : 0; // Of what it leaves free
      frameBuildings((building) => building === wanted, 0.3);
    },
    frameBuildings,
    /** Put another city in the place of this one, under the same camera. */
    show(other) {
      [data, mesh] = [other, meshOf(other.triangles)];
      painter.release?.();
      painter = newPainter();
      colourBy(layer);
    },
    /** The listener is given the camera whenever the map has been drawn. */
    watch: (listener) => (watcher = listener),
  };
}

/** As screen places. On a narrow screen, the panel lies below the whole picture. */
function panelEdges(canvas) {
  const [picture, panel] = [canvas, byId("panel")].map((part) => part.getBoundingClientRect());
  const left = (2 * (panel.left - picture.left)) / picture.width - 1;
  const [top, bottom] = [panel.top, panel.bottom].map(
    (edge) => 1 - (2 * (edge - picture.top)) / picture.height,
  );
  return { left, top, bottom };
}

/** How far a screen place must move to the left to be well clear of the panel, if under it. */
function overlapWithPanel(canvas, x, y) {
  const { left, top, bottom } = panelEdges(canvas);
  return x > left && y < top && y > bottom ? x - left + 0.2 : 0;
}

function offerLayers(columns, colourBy) {
  const buttons = columns.map((column) => {
    const onclick = () => {
      buttons.forEach((other, i) => other.setAttribute("aria-pressed", columns[i] === column));
      colourBy(column.name);
    };
    return element("button", { onclick }, column.label);
  });
  byId("layers").replaceChildren(...buttons);
  buttons[0].click();
}

function showLegend(column, { gradient, ticks, digits, shareOf }) {
  byId("legend-title").textContent = column.legend;
  byId("legend-ramp").style.background = gradient;
  const labels = ticks.map((tick) =>
    element("span", { style: `left: ${100 * shareOf(tick)}%` }, formatted(tick, digits)),
  );
  byId("legend-ticks").replaceChildren(...labels);
}
