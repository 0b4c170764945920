// The kinds of qdisc, and their classes.
import type { Type } from '../../../codec/internal';
import { columnOf, isHexOnly, type Kind, KindRegistry, type KindRows, orHex } from '../../kinds';
import type { ChangeRules } from '../rules';
import { cake, cakeFlowStats, cakeStats } from './cake';
import { choke, chokeStats } from './choke';
import { codel, codelStats, fqCodel, fqCodelFlowStats, fqCodelStats, pie, pieStats } from './codel';
import { ets, etsClass } from './ets';
import { fq, fqStats } from './fq';
import { fqPie, fqPieStats } from './fq-pie';
import { gred } from './gred';
import { hfsc, hfscClass, hfscStats } from './hfsc';
import { hhf, hhfStats } from './hhf';
import { htb, htbClass, htbStats } from './htb';
import { netem } from './netem';
import { plug } from './plug';
import { qfqClass, qfqStats } from './qfq';
import { red, redStats, sfq, sfqStats } from './red';
import * as rules from './rules';
import { sfb, sfbStats } from './sfb';
import { bfifo, drrClass, drrStats, mqprio, multiq, none, noneOrHex, pfifo, pfifoFast, prio, skbprio } from './simple';
import { taprio, taprioStats } from './taprio';
import { tbf } from './tbf';
import { cbs, etf } from './timed';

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
  /** Its classes cannot be nested, and the kernel ignores a parent that says otherwise. */
  readonly flatClasses?: boolean;
  /** Its classes have options, but come and go only with the qdisc's own. */
  readonly fixedClasses?: boolean;
  /** Its classes are listed only at times: a flow while it has packets, or a class while it has a qdisc. */
  readonly transientClasses?: boolean;
  /** The kernel ends a dump of the device's classes at this qdisc: always, or if it has no qdisc below it. */
  readonly endsClassDump?: 'always' | 'childless';
  /** Options that are only `unknown` are the whole payload, for the qdisc and for its classes. */
  readonly takesHex?: boolean;
}

function tableOrHex(table: Type): Type {
  const omits = (value: unknown): boolean => !isHexOnly(value) && table.omits?.(value) === true;
  return Object.create(orHex(table), { omits: { value: omits } }) as Type;
}

/** The row of a kind that an earlier release listed as hex, which programs may have saved. */
function withHex<Row extends QdiscKind>(row: Row): Row {
  const { table, classTable } = row;
  return { ...row, takesHex: true, table: tableOrHex(table), ...(classTable && { classTable: orHex(classTable) }) };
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
  drr: { table: none, classTable: drrClass, classStats: drrStats, classRules: rules.quantumClass, flatClasses: true },
  sfq: { table: sfq, rules: rules.sfq, classStats: sfqStats, transientClasses: true },
  red: { table: red, stats: redStats, rules: rules.red, oneChild: true },
  codel: { table: codel, stats: codelStats, rules: rules.codel, classless: true },
  fq_codel: {
    table: fqCodel,
    stats: fqCodelStats,
    rules: rules.fqCodel,
    classStats: fqCodelFlowStats,
    transientClasses: true,
  },
  fq: { table: fq, stats: fqStats, rules: rules.fq, classless: true },
  pie: { table: pie, stats: pieStats, rules: rules.pie, classless: true },
  cake: { table: cake, stats: cakeStats, rules: rules.cake, classStats: cakeFlowStats, transientClasses: true },
  netem: { table: netem, rules: rules.netem, oneChild: true, transientClasses: true, endsClassDump: 'childless' },
  ets: withHex({
    table: ets,
    rules: rules.ets,
    classTable: etsClass,
    classRules: rules.quantumClass,
    fixedClasses: true,
  }),
  qfq: withHex({ table: noneOrHex, classTable: qfqClass, classStats: qfqStats, flatClasses: true }),
  multiq: withHex({ table: multiq }),
  skbprio: withHex({ table: skbprio }),
  taprio: withHex({ table: taprio, stats: taprioStats, rules: rules.taprio, classStats: taprioStats }),
  cbs: withHex({ table: cbs, oneChild: true }),
  etf: withHex({ table: etf, rules: { fixed: 'all' }, classless: true }),
  fq_pie: withHex({ table: fqPie, stats: fqPieStats, rules: rules.fqPie, classless: true }),
  gred: withHex({ table: gred, rules: rules.gred, classless: true }),
  choke: withHex({ table: choke, stats: chokeStats, rules: rules.choke, classless: true }),
  sfb: withHex({ table: sfb, stats: sfbStats, rules: rules.sfb, oneChild: true, endsClassDump: 'always' }),
  hhf: withHex({ table: hhf, stats: hhfStats, rules: rules.hhf, classless: true }),
  plug: withHex({ table: plug, rules: rules.plug, classless: true }),
  blackhole: withHex({ table: noneOrHex, classless: true }),
  teql0: withHex({ table: noneOrHex, classless: true }),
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

/** Whether these options of a qdisc or class are its whole payload as hex, which no rule applies to. */
export function isRawPayload(kind: string, options: unknown): boolean {
  return qdiscKinds.get(kind)?.takesHex === true && isHexOnly(options);
}

/** The rules for a write of these options. */
export function rulesOfQdisc(kind: string, options?: unknown): rules.QdiscRules {
  return (isRawPayload(kind, options) ? undefined : qdiscKinds.get(kind)?.rules) ?? rules.plain;
}

/** The rules for a write of these options to a class. */
export function rulesOfClass(kind: string, options?: unknown): ChangeRules {
  return (isRawPayload(kind, options) ? undefined : qdiscKinds.get(kind)?.classRules) ?? {};
}

/** Whether the classes of a kind can have filters of their own. Older kernels have cbq and atm, which have no row. */
export function hasFilteringClasses(kind: string): boolean {
  return qdiscKinds.get(kind)?.filteringClasses ?? (kind === 'cbq' || kind === 'atm');
}
