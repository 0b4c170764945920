// Which occasions go wrong.
import { badInput, checkKeys, inField, invalid, outOfRange, within } from '../codec/internal';
import { errnoOf } from '../remote/internal';
import { checkUint } from '../socket';

/** When a fault happens. With both fields, it happens when either says so. */
export interface FaultRule {
  /** On exactly these occasions, counted from 1. */
  at?: number | readonly number[];
  /** On this share of the occasions, from 0 to 1, drawn from the seed. */
  rate?: number;
}

/** When a request is refused, and how. */
export interface ErrorRule extends FaultRule {
  /** The error's code. By default `'ENOMEM'`. */
  code?: string;
}

/** What `injectFaults` does. */
export interface FaultPlan {
  /** The same seed gives the same faults on the same occasions. By default 1. */
  seed?: number;
  /** Refuses a write, which does not reach the kernel. Each item of a bulk call is one, as is a whole nf_tables batch. */
  writeError?: ErrorRule;
  /** Refuses a get, a dump, or the look-up of a device's name. */
  readError?: ErrorRule;
  /** Holds a datagram from the kernel for `ms` milliseconds (by default 10), and those behind it. */
  delay?: FaultRule & {
    /** The delay in milliseconds. By default 10. */
    ms?: number;
  };
  /** Drops a datagram of events, and reports an overflow in its place. */
  overflow?: FaultRule;
  /** Marks a dump as interrupted by a change. */
  interrupt?: FaultRule;
}

/** A kind of fault. */
export type FaultKind = Exclude<keyof FaultPlan, 'seed'>;

const EXTRA_KEYS: Record<FaultKind, string[]> = {
  writeError: ['code'],
  readError: ['code'],
  delay: ['ms'],
  overflow: [],
  interrupt: [],
};
const KINDS = Object.keys(EXTRA_KEYS) as FaultKind[];

/** Counts the occasions for one kind of fault, and picks among them. */
export class Trigger {
  occasions = 0;
  injected = 0;
  readonly errno: number;
  readonly ms: number;
  private readonly at: Set<number>;
  private readonly rate: number;

  constructor(
    { at = [], rate = 0, code = 'ENOMEM', ms = 10 }: ErrorRule & { ms?: number },
    private readonly seed: number,
  ) {
    this.at = inField('at', () => new Set([at].flat().map((occasion) => checkUint(occasion, 1))));
    if (typeof rate !== 'number') throw within('rate', invalid('a number from 0 to 1', rate));
    if (!(rate >= 0 && rate <= 1)) throw within('rate', outOfRange('a number from 0 to 1', rate));
    this.rate = rate;
    this.errno = inField('code', () => errnoOf(code));
    this.ms = inField('ms', () => checkUint(ms, 0, 0x7fffffff));
  }

  /** Counts an occasion, and gives whether it goes wrong. */
  fires(): boolean {
    const occasion = ++this.occasions;
    const hit = this.at.has(occasion) || scramble(this.seed + scramble(occasion)) / 2 ** 32 < this.rate;
    if (hit) this.injected++;
    return hit;
  }
}

/** A hash in place of a generator, so that the draws for one kind of fault do not depend on those for another. */
function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

export type Triggers = Record<FaultKind, Trigger>;

/** Checks a plan. */
export function triggersOf(plan: FaultPlan): Triggers {
  checkKeys(plan, ['seed', ...KINDS]);
  const seed = scramble(inField('seed', () => checkUint(plan.seed ?? 1)));
  const triggerOf = (kind: FaultKind, index: number): Trigger => {
    const rule = plan[kind];
    if (rule !== undefined) {
      checkKeys(rule, ['at', 'rate', ...EXTRA_KEYS[kind]]);
      if (rule.at === undefined && rule.rate === undefined) throw badInput("needs 'at' or 'rate'");
    }
    return new Trigger(rule ?? {}, scramble(seed + index));
  };
  return Object.fromEntries(
    KINDS.map((kind, index) => [kind, inField(kind, () => triggerOf(kind, index))]),
  ) as Triggers;
}
