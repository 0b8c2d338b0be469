// Joins the map, the panel and the table by the selected building.
import { byId } from "./dom.js";
import { cityMap } from "./map.js";
import { NONE } from "./mesh.js";
import { showBuilding } from "./panel.js";
import { buildingTable } from "./table.js";
import { unpack } from "./unpack.js";

async function start() {
  const data = await unpack(JSON.parse(byId("data").textContent));
  document.body.dataset.state = "starting"; // The canvas has no size until it is shown.

  function select(building, surface = NONE) {
    map.mark(building, surface);
    showBuilding(data, building, surface, select);
  }

  const map = cityMap(data, select);
  buildingTable(data.buildings, (building) => {
    select(building);
    map.goTo(building);
    byId("city").scrollIntoView();
  });
  byId("close").onclick = () => select(NONE);
  addEventListener("keydown", (event) => event.key === "Escape" && select(NONE));
  document.body.dataset.state = "ready";
}

document.body.dataset.state = "loading";
start().catch((error) => {
  document.body.dataset.state = "static";
  throw error;
});
