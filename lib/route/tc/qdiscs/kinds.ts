// The kinds of qdisc, and their classes.
import type { Type } from '../../../codec/internal';
import { columnOf, type Kind, KindRegistry, type KindRows } from '../../kinds';
import type { ChangeRules } from '../rules';
import { cake, cakeFlowStats, cakeStats } from './cake';
import { codel, codelStats, fqCodel, fqCodelFlowStats, fqCodelStats, pie, pieStats } from './codel';
import { fq, fqStats } from './fq';
import { hfsc, hfscClass, hfscStats } from './hfsc';
import { htb, htbClass, htbStats } from './htb';
import { netem } from './netem';
import { red, redStats, sfq, sfqStats } from './red';
import * as rules from './rules';
import { bfifo, drrClass, drrStats, mqprio, none, pfifo, pfifoFast, prio } from './simple';
import { tbf } from './tbf';

interface QdiscKind extends Kind {
  /** The table of its extended statistics. */
  readonly stats?: Type;
  /** What its change function ignores, keeps or resets. By default nothing. */
  readonly rules?: rules.QdiscRules;
  /** What `table`, `stats` and `rules` are for the qdisc, these three are for its classes. */
  readonly classTable?: Type;
  readonly classStats?: Type;
  readonly classRules?: ChangeRules;
  /** It is a plain queue with a `limit`. */
  readonly fifo?: boolean;
  /** It has neither classes nor filters, so that a device with only such qdiscs need not be asked for any. */
  readonly classless?: boolean;
  /** It only holds a qdisc for each of the device's queues. */
  readonly multiqueue?: boolean;
  /** It has a single class, which answers to every minor number. */
  readonly oneChild?: boolean;
  /** Its classes can have filters of their own. */
  readonly filteringClasses?: boolean;
}

const rows = {
  noqueue: { table: none, classless: true },
  pfifo: { table: pfifo, rules: rules.pfifo, fifo: true, classless: true },
  pfifo_head_drop: { table: pfifo, rules: rules.pfifo, fifo: true, classless: true },
  bfifo: { table: bfifo, rules: rules.bfifo, fifo: true, classless: true },
  pfifo_fast: { table: pfifoFast, classless: true },
  prio: { table: prio, rules: rules.prio },
  mq: { table: none, multiqueue: true },
  mqprio: { table: mqprio, rules: { fixed: 'all' }, multiqueue: true },
  tbf: { table: tbf, rules: rules.tbf, oneChild: true },
  htb: {
    table: htb,
    rules: rules.htb,
    classTable: htbClass,
    classStats: htbStats,
    classRules: rules.htbClass,
    filteringClasses: true,
  },
  hfsc: {
    table: hfsc,
    classTable: hfscClass,
    classStats: hfscStats,
    classRules: rules.hfscClass,
    filteringClasses: true,
  },
  drr: { table: none, classTable: drrClass, classStats: drrStats, classRules: rules.drrClass },
  sfq: { table: sfq, rules: rules.sfq, classStats: sfqStats },
  red: { table: red, stats: redStats, rules: rules.red, oneChild: true },
  codel: { table: codel, stats: codelStats, rules: rules.codel, classless: true },
  fq_codel: { table: fqCodel, stats: fqCodelStats, rules: rules.fqCodel, classStats: fqCodelFlowStats },
  fq: { table: fq, stats: fqStats, rules: rules.fq, classless: true },
  pie: { table: pie, stats: pieStats, rules: rules.pie, classless: true },
  cake: { table: cake, stats: cakeStats, rules: rules.cake, classStats: cakeFlowStats },
  netem: { table: netem, rules: rules.netem, oneChild: true },
  // Their shared blocks are fixed, so a replace must look first.
  ingress: { table: none, rules: {} },
  clsact: { table: none, rules: {} },
} satisfies KindRows<QdiscKind>;

export const qdiscKinds = new KindRegistry<QdiscKind>(rows);
/** @names Options The options of a `'KIND'` qdisc */
export const qdiscOptions = columnOf(rows, 'table');
/** @names Stats The extended statistics of a `'KIND'` qdisc */
export const qdiscStats = columnOf(rows, 'stats');
/** @names ClassOptions The options of a class of a `'KIND'` qdisc */
export const classOptions = columnOf(rows, 'classTable');
/** @names ClassStats The extended statistics of a class of a `'KIND'` qdisc */
export const classStats = columnOf(rows, 'classStats');

export function rulesOfQdisc(kind: string): rules.QdiscRules {
  return qdiscKinds.get(kind)?.rules ?? rules.plain;
}

export function rulesOfClass(kind: string): ChangeRules {
  return qdiscKinds.get(kind)?.classRules ?? {};
}

/** Whether the classes of a kind can have filters of their own. Older kernels have cbq and atm, which have no row. */
export function hasFilteringClasses(kind: string): boolean {
  return qdiscKinds.get(kind)?.filteringClasses ?? (kind === 'cbq' || kind === 'atm');
}
