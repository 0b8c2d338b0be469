// The page's language, as report/language/ describes it. layout.html holds the catalogue.

const CATALOGUE = JSON.parse(document.getElementById("catalogue").textContent);
const FORMS = new Map(Object.entries(CATALOGUE.forms));

/** For `Intl` and `toLocaleString`. */
export const LANGUAGE = CATALOGUE.tag;

const filledIn = (text, fields) =>
  text.replace(/\{(\w+)\}/g, (whole, name) => fields[name] ?? whole);

export const _ = (message, fields = {}) => filledIn(FORMS.get(message)?.[0] ?? message, fields);

/** `{count}` is filled in, too. */
export function ngettext(one, many, count, fields = {}) {
  const form = CATALOGUE.plural[Math.min(count, 100 + (count % 100))];
  const text = FORMS.get(one)?.[form] ?? (count === 1 ? one : many);
  return filledIn(text, { count: count.toLocaleString(LANGUAGE), ...fields });
}
