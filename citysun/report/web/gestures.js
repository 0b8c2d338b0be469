// Mouse, touch and keys as moves of the camera.

const CLICK_PIXELS = 6;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** `moved()` follows each move of the camera, and `clicked(x, y)` is given a screen place. */
export function listen(canvas, camera, moved, clicked) {
  const pointers = new Map();
  let travelled = 0;

  const placeOf = ({ clientX, clientY }) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [(2 * (clientX - left)) / width - 1, 1 - (2 * (clientY - top)) / height];
  };
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, event);
  };
  canvas.onpointermove = (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    const [[x0, y0], [x, y]] = [placeOf(before), placeOf(event)];
    const other = [...pointers.values()].find((pointer) => pointer !== before);
    pointers.set(event.pointerId, event);
    travelled += Math.hypot(event.clientX - before.clientX, event.clientY - before.clientY);
    if (other) {
      camera.pan(x - x0, y0 - y);
      camera.zoom(apart(event, other) / apart(before, other), x, y);
    } else if (event.shiftKey || event.buttons & ~1) {
      camera.pan(x - x0, y0 - y);
    } else {
      camera.turn(x - x0, y0 - y);
    }
    moved();
  };
  canvas.onpointerup = (event) => {
    const wasDown = pointers.delete(event.pointerId);
    if (wasDown && travelled < CLICK_PIXELS && event.button === 0) clicked(...placeOf(event));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.oncontextmenu = (event) => event.preventDefault();

  // Until the city has been clicked, the wheel scrolls the page past it.
  const wheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels / (event.ctrlKey ? 200 : 500)), ...placeOf(event));
    moved();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });

  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key]?.map((part) => part / 10);
    if (arrow) camera[event.shiftKey ? "pan" : "turn"](...arrow);
    else if (["+", "=", "-"].includes(event.key)) camera.zoom(event.key === "-" ? 0.8 : 1.25);
    else if (event.key === "Enter") clicked(camera.middle, 0);
    else return;
    event.preventDefault();
    moved();
  };
}
