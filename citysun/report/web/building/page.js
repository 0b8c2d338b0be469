// The page of one building. It takes the place of the atlas while the link names a building.
import { byId } from "../dom.js";
import { _ } from "../language.js";
import { showAnswer, showNoPlant } from "./answer.js";
import { calculatorOf } from "./calculator.js";
import { drawCashFlow, drawMonths } from "./charts.js";
import { EXISTING, OBSTACLE, buildingDrawing } from "./drawing.js";
import { listFaces, showModulesOfFaces } from "./faces.js";
import { linkedBuilding, offerFinder } from "./finder.js";
import { modulesIn, offerSliders } from "./sliders.js";

const [TURN, OBLIQUE] = [45, 38]; // degrees

/** Offers the search, and follows the link. source.js has the `source`; `opened(id)` is told. */
export async function offerBuildings(source, opened) {
  const atlas = { title: document.title, scroll: 0, focus: null };

  async function follow() {
    const [id, page] = [linkedBuilding(), byId("own")];
    const building = id === null ? null : await source.building(id).catch(() => undefined);
    if (id !== linkedBuilding()) return; // Another link was followed meanwhile.
    byId("finder-status").textContent = id === null || building ? "" : trouble(building);
    if (id === null && page.hidden) return;
    if (page.hidden) Object.assign(atlas, { scroll: scrollY, focus: document.activeElement });
    if (building) {
      opened(id);
      showPage(building);
    }
    page.hidden = !building;
    document.title = building ? building.address || id : atlas.title;
    (building ? byId("own-address") : atlas.focus)?.focus();
    scrollTo(0, id === null ? atlas.scroll : 0);
  }

  byId("open-page").hidden = false;
  byId("print").onclick = () => print();
  addEventListener("hashchange", follow);
  await Promise.all([offerFinder(source), follow()]);
}

const trouble = (building) =>
  building === null
    ? _("The building of this link is not in the atlas.")
    : _("The building could not be loaded. Please try again.");

function showPage(building) {
  const calculator = calculatorOf(building);
  byId("own-address").textContent = building.address || _("Building {id}", building);
  byId("own-id").textContent = building.address && building.id;
  showParts(".with-sliders", calculator);
  showParts(".with-modules", building.modules?.length);
  showParts(".with-faces", building.faces.length);
  const isRecommended = building.faces.some((face) => face.best_capacity_kwp);
  showParts("#key-recommended", isRecommended && !building.modules?.length);
  showParts(
    "#key-obstacle",
    building.rings.some((ring) => ring.kind === OBSTACLE),
  );
  showParts(
    "#key-existing, #built-already",
    building.rings.some((ring) => ring.kind === EXISTING),
  );

  const redraw = turnablePicture(building);
  listFaces(building, (face) => redraw({ face }));
  if (!calculator) return showNoPlant(building);
  offerSliders(building, calculator, (choice) => {
    const [low, likely, high] = [-1, 0, 1].map((lean) => calculator.outcome(choice, lean));
    const modules = modulesIn(building, choice.kwp);
    showAnswer(building, calculator, { ...choice, modules }, { low, likely, high });
    drawMonths(byId("months"), likely.months);
    drawCashFlow(byId("cash"), { low, likely, high });
    showModulesOfFaces(building, modules);
    redraw({ modules });
  });
}

function showParts(selector, isShown) {
  for (const part of byId("own").querySelectorAll(selector)) part.hidden = !isShown;
}

/** Returns a function that takes changes to what is drawn. The best face looks at the viewer. */
function turnablePicture(building) {
  const [best] = building.faces;
  const sunny = building.shared.latitude < 0 ? 0 : 180;
  const oblique = { heading: (best?.tilt >= 10 ? best.azimuth : sunny) + 25, pitch: OBLIQUE };
  const state = { ...oblique, modules: 0, face: 0 };
  const draw = buildingDrawing(byId("drawing"), building);
  let frame = 0;

  function redraw(changes) {
    Object.assign(state, changes);
    byId("from-above").setAttribute("aria-pressed", state.pitch !== OBLIQUE);
    frame ||= requestAnimationFrame(() => ((frame = 0), draw(state)));
  }

  byId("turn-left").onclick = () => redraw({ heading: state.heading - TURN });
  byId("turn-right").onclick = () => redraw({ heading: state.heading + TURN });
  byId("from-above").onclick = () =>
    redraw(state.pitch === OBLIQUE ? { heading: 180, pitch: 90 } : oblique);
  redraw({});
  return redraw;
}
