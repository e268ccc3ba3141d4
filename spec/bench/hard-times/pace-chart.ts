import type { Contender } from './contenders.js';

const STEP = 250;
const [LEFT, RIGHT, TOP, BOTTOM] = [48, 624, 64, 250];
const [TAKEN, REFUSED] = ['#9aa5b1', '#c2185b'];

/** The requests that a server took and refused in each quarter of a second, beside its limit, as SVG. */
export function paceChart(requests: Contender['requests'], limit: number): string {
  const stepOf = (at: number) => Math.floor((at - requests[0]!.at) / STEP);
  const steps = Array.from({ length: stepOf(requests.at(-1)!.at) + 1 }, () => ({ taken: 0, refused: 0 }));
  for (const { at, status } of requests) steps[stepOf(at)]![status === 200 ? 'taken' : 'refused'] += 1000 / STEP;
  const highest = Math.max(limit, ...steps.map(({ taken, refused }) => taken + refused));
  const width = (RIGHT - LEFT) / steps.length;
  const y = (rate: number) => Math.round(BOTTOM - (rate / highest) * (BOTTOM - TOP));
  const bar = (step: number, from: number, to: number, fill: string) =>
    `<rect x="${(LEFT + step * width).toFixed(1)}" y="${y(to)}" width="${(width - 1).toFixed(1)}" height="${y(from) - y(to)}" fill="${fill}"/>`;
  const every = (gap: number, last: number) => Array.from({ length: Math.floor(last / gap) + 1 }, (_, n) => n * gap);
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="280" font-family="sans-serif" font-size="14">',
    '<rect width="640" height="280" fill="#fff"/>',
    `<text x="16" y="26" font-weight="bold">Requests a second, to an nginx that allows ${limit}</text>`,
    `<rect x="380" y="39" width="12" height="12" fill="${TAKEN}"/><text x="397" y="50">taken</text>`,
    `<rect x="450" y="39" width="12" height="12" fill="${REFUSED}"/><text x="467" y="50">refused</text>`,
    '<path d="M536 45h24" stroke="#000" stroke-dasharray="5 4"/><text x="566" y="50">limit</text>',
    ...steps.map(
      ({ taken, refused }, step) =>
        bar(step, 0, taken, TAKEN) + (refused ? bar(step, taken, taken + refused, REFUSED) : ''),
    ),
    `<path d="M${LEFT} ${y(limit)}H${RIGHT}" stroke="#000" stroke-dasharray="5 4"/>`,
    ...every(limit / 2, highest).map(
      (rate) => `<text x="${LEFT - 8}" y="${y(rate) + 5}" text-anchor="end">${rate}</text>`,
    ),
    ...every(2, (steps.length * STEP) / 1000).map(
      (second) =>
        `<text x="${Math.round(LEFT + ((second * 1000) / STEP) * width)}" y="270" text-anchor="middle">${second} s</text>`,
    ),
    '</svg>\n',
  ].join('\n');
}
