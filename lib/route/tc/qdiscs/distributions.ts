// netem draws its jitter from a table of quantiles, in units of 1/8192 of the jitter.
import { array, convert, outOfRange, s16, unknownWord } from '../../../codec/internal';
import { NETEM_DIST } from './constants';

const SIZE = 4096;
const LIMIT = 4;

/** The quantiles of the standard normal distribution, by adding up its density. */
function normal(): number[] {
  const step = 1e-4;
  const quantiles = [-LIMIT];
  for (let x = -6, mass = 0; quantiles.length < SIZE; x += step) {
    mass += (step * Math.exp(-((x + step / 2) ** 2) / 2)) / Math.sqrt(2 * Math.PI);
    if (mass >= quantiles.length / SIZE) quantiles.push(x + step);
  }
  return quantiles;
}

/** The quantiles of a Pareto distribution of shape 3, less its mean of 1.5, and divided by its variance of 0.75. */
function pareto(): number[] {
  return Array.from({ length: SIZE }, (_, index) => Math.min(LIMIT, ((1 - index / SIZE) ** (-1 / 3) - 1.5) / 0.75));
}

function paretonormal(): number[] {
  const tail = pareto();
  return normal().map((value, index) => (value + 3 * tail[index]) / 4);
}

const shapes = { normal, pareto, paretonormal };

/** A shape by name, or a table as in tc's `.dist` files. */
export type Distribution = keyof typeof shapes | 'uniform' | readonly number[];

const made = new Map<string, number[]>();

function tableOf(name: string): number[] {
  const quantiles = name === 'uniform' ? () => Array.from({ length: SIZE }, (_, i) => (2 * i) / SIZE - 1) : undefined;
  if (!quantiles && !Object.hasOwn(shapes, name)) throw unknownWord('value', name, ['uniform', ...Object.keys(shapes)]);
  let table = made.get(name);
  if (table === undefined) {
    table = (quantiles ?? shapes[name as 'normal'])().map((x) =>
      Math.min(0x7fff, Math.round(x * NETEM_DIST.SCALE) | 0),
    );
    made.set(name, table);
  }
  return table;
}

export const distribution = convert(array(s16), {
  read: (table) => table,
  write(value: Distribution) {
    if (!Array.isArray(value)) return tableOf(value as string);
    if (value.length > 0 && value.length <= NETEM_DIST.MAX) return value as number[];
    throw outOfRange(`1 to ${NETEM_DIST.MAX} elements`, value);
  },
});
