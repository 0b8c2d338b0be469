// The answer in plain words, with its range, its assumptions and its key figures.
import { byId, element, formatted } from "../dom.js";
import { _, ngettext } from "../language.js";

/** To two or three digits, since none of these figures is known better. */
function about(value) {
  const size = Math.abs(value);
  const step =
    size < 100 ? 1 : size < 1000 ? 10 : 10 ** Math.max(Math.floor(Math.log10(size)) - 2, 2);
  return formatted(Math.round(value / step) * step);
}

export const percent = (share, digits = 0) => `${formatted(100 * share, digits)}\u00a0%`;

export function showNoPlant({ shared, faces }) {
  const [best] = [...faces].sort((a, b) => b.irradiation - a.irradiation);
  const sunlight = { irradiation: formatted(best?.irradiation ?? 0), period: shared.period };
  const light = best
    ? _("Its sunniest face gets {irradiation} kWh/m² of sunlight {period}.", sunlight)
    : "";
  const noRoom = _("No roof or facade here has enough free room and light for modules.");
  byId("verdict").textContent = shared.calculator ? noRoom : light;
  byId("verdict-plant").textContent = shared.calculator
    ? light
    : _("Sizes and savings have not been worked out for this page.");
  byId("verdict-range").textContent = byId("own-terms").textContent = "";
}

export function showAnswer({ shared, terms: [terms] }, { isHourly, start }, choice, outcomes) {
  const money = (value) => `${about(value)}\u00a0${shared.currency}`;
  const { economics } = shared.calculator;
  byId("verdict").textContent = verdictOf(outcomes);
  byId("verdict-plant").textContent = plantSentence(choice, outcomes.likely, money);
  byId("verdict-range").textContent = rangeSentence(outcomes, economics.years, money);
  byId("own-status").textContent =
    `${byId("verdict").textContent} ${byId("verdict-range").textContent}`;
  const isEstimate = terms.is_estimate && choice.demand === start.demand;
  const assumptions = assumptionsOf(shared, choice, outcomes.likely, money, isEstimate);
  byId("own-assumptions").replaceChildren(...assumptions.map((text) => element("li", {}, text)));
  byId("own-figures").replaceChildren(
    ...keyFigures(outcomes.likely, economics.years, isHourly, money),
  );
  byId("own-terms").textContent = _("Today's money counts {interest} of interest a year.", {
    interest: percent(economics.interest, 1),
  });
  byId("cash-unit").textContent = shared.currency;
}

function verdictOf({ low, likely, high }) {
  if (low.npv > 0) return _("This solar plant pays off.");
  if (likely.npv > 0) return _("This solar plant probably pays off.");
  return high.npv > 0
    ? _("This solar plant probably does not pay off.")
    : _("This solar plant does not pay off.");
}

function plantSentence({ modules, kwp }, { investment, energy }, money) {
  const figures = { kwp: formatted(kwp, 1), cost: money(investment), kwh: about(energy) };
  if (!modules)
    return _("A plant of {kwp} kWp costs about {cost} and makes about {kwh} kWh a year.", figures);
  return ngettext(
    "{count} module ({kwp} kWp) costs about {cost} and makes about {kwh} kWh a year.",
    "{count} modules ({kwp} kWp) cost about {cost} and make about {kwh} kWh a year.",
    modules,
    figures,
  );
}

function rangeSentence({ low, high }, years, money) {
  const [worst, best] = [low, high].map(({ npv }) => money(Math.abs(npv)));
  const figures = { years, worst, best };
  if (worst === best && low.npv * high.npv > 0) return "";
  if (low.npv > 0)
    return _("Over {years} years you gain between {worst} and {best}, in today's money.", figures);
  if (high.npv <= 0)
    return _("Over {years} years you lose between {best} and {worst}, in today's money.", figures);
  return _(
    "Over {years} years you may lose up to {worst} or gain up to {best}, in today's money.",
    figures,
  );
}

function assumptionsOf({ currency, calculator: { economics } }, choice, likely, money, isEstimate) {
  const cost = _("The plant costs {cost}, give or take {range}.", {
    cost: money(likely.investment),
    range: percent(economics.cost_range),
  });
  const perKwh = (value, digits) => `${formatted(value, digits)}\u00a0${currency}`;
  if (choice.consumer === "nobody") {
    const tariff = _("Each kWh earns {tariff}.", { tariff: perKwh(likely.tariff, 3) });
    return [_("All of the electricity is sold to the grid."), tariff, cost];
  }
  const flatPrice = _("A kWh costs {price}, give or take {range}, and {growth} more each year.", {
    price: perKwh(choice.price, 2),
    range: percent(economics.price_range),
    growth: percent(economics.price_growth, 1),
  });
  const price = economics.hourly_prices
    ? _("The assessment had prices by the hour, which the sliders follow only roughly.")
    : flatPrice;
  const demand = { kwh: about(choice.demand), range: percent(economics.demand_range) };
  const use = [_("The building uses {kwh} kWh a year, give or take {range}.", demand)];
  if (choice.consumer === "tenants") {
    const sale = { share: percent(economics.tenant_share), price: perKwh(likely.price, 2) };
    use.push(_("Of the tenants, {share} take part, and you keep {price} a kWh.", sale));
  } else if (isEstimate) use.push(_("Your bill has the true figure."));
  if (economics.self_consumption === "hourly") return [use.join(" "), price, cost];
  const share = { share: percent(economics.self_consumption) };
  return [_("{share} of the electricity is used in the building.", share), price, cost];
}

/** Each figure keeps its unrounded value for programs. */
function keyFigures(
  { used, energy, autarky, gain, payback, npv, investment },
  years,
  isHourly,
  money,
) {
  const time = Number.isNaN(payback)
    ? _("over {years} years", { years })
    : _("{years} years", { years: formatted(payback, 1) });
  const result =
    npv < 0
      ? _("lost in {years} years, in today's money", { years })
      : _("gained in {years} years, in today's money", { years });
  const figures = [
    ["investment", investment, money(investment), _("to invest")],
    ["gain", gain, money(gain), _("saved and earned a year, after upkeep")],
    ["payback", payback, time, _("until it has paid for itself")],
    [
      "self_consumption",
      used / energy,
      percent(used / energy),
      _("of its electricity is used in the building"),
    ],
    isHourly && ["autarky", autarky, percent(autarky || 0), _("of the building's needs are met")],
    ["npv", npv, money(Math.abs(npv)), result],
  ];
  return figures.filter(Boolean).map(([name, value, text, meaning]) => {
    const number = element("dd", {}, text);
    Object.assign(number.dataset, { name, value });
    return element("div", {}, element("dt", {}, meaning), number);
  });
}
