// A trend as a line, in which a gap stays a gap.

import { element } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
/** A steady rate is not blown up to look wild. */
const LEAST_RANGE = 20;

/**
 * @param {(Span | null)[]} spans Newest first.
 * @param {string} vital
 */
export function chart(spans, vital) {
  const known = spans.filter((span) => span !== null);
  let [low, high] = [Math.min(...known.map((span) => span[0])), Math.max(...known.map((span) => span[2]))];
  low = Math.max(0, Math.floor(low - Math.max(0, LEAST_RANGE - (high - low)) / 2));
  high = Math.max(high, low + LEAST_RANGE);

  let [means, ranges] = ["", ""];
  spans.forEach((span, age) => {
    if (!span) return;
    const x = spans.length - 1 - age;
    const [least, mean, greatest] = span.map((rate) => high - rate);
    means += spans[age - 1] ? `L${x} ${mean}` : `M${x} ${mean}h0`;
    if (least !== greatest) ranges += `M${x} ${least}V${greatest}`;
  });
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", `0 0 ${spans.length - 1} ${known.length ? high - low : 1}`);
  picture.setAttribute("preserveAspectRatio", "none");
  for (const [kind, course] of Object.entries({ ranges, means })) {
    const path = picture.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("class", kind);
    path.setAttribute("d", course);
  }
  const scale = known.length ? [high, low].map((rate) => element("span", "", String(rate))) : [];
  return element("div", `chart ${vital}`, picture, element("div", "scale", ...scale));
}
