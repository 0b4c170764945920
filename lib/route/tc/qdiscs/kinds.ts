// The table of each kind's options and extended statistics.
import { cake, cakeFlowStats, cakeStats } from './cake';
import { codel, codelStats, fqCodel, fqCodelFlowStats, fqCodelStats, pie, pieStats } from './codel';
import { fq, fqStats } from './fq';
import { hfsc, hfscClass, hfscStats } from './hfsc';
import { htb, htbClass, htbStats } from './htb';
import { netem } from './netem';
import { red, redStats, sfq, sfqStats } from './red';
import { bfifo, drrClass, drrStats, mqprio, none, pfifo, pfifoFast, prio } from './simple';
import { tbf } from './tbf';

export const qdiscOptions = {
  noqueue: none,
  pfifo,
  pfifo_head_drop: pfifo,
  bfifo,
  pfifo_fast: pfifoFast,
  prio,
  mq: none,
  mqprio,
  tbf,
  htb,
  hfsc,
  drr: none,
  sfq,
  red,
  codel,
  fq_codel: fqCodel,
  fq,
  pie,
  cake,
  netem,
  ingress: none,
  clsact: none,
};

export const qdiscStats = {
  red: redStats,
  codel: codelStats,
  fq_codel: fqCodelStats,
  fq: fqStats,
  pie: pieStats,
  cake: cakeStats,
};

export const classOptions = { htb: htbClass, hfsc: hfscClass, drr: drrClass };

export const classStats = {
  htb: htbStats,
  hfsc: hfscStats,
  drr: drrStats,
  sfq: sfqStats,
  fq_codel: fqCodelFlowStats,
  cake: cakeFlowStats,
};

export const FIFOS: readonly string[] = ['pfifo', 'bfifo', 'pfifo_head_drop'];

/** The kinds that only hold a qdisc for each of the device's queues. */
export const MULTIQUEUE: readonly string[] = ['mq', 'mqprio'];

/** The kinds with a single class, which answers to every minor number. */
export const ONE_CHILD: readonly string[] = ['tbf', 'red', 'netem'];

/** The kinds whose classes can have filters of their own. */
export const FILTERING_CLASSES: readonly string[] = ['htb', 'hfsc', 'cbq', 'atm'];

/** The kinds that have neither classes nor filters, so that a device with only these need not be asked for any. */
export const CLASSLESS: readonly string[] = ['noqueue', 'pfifo_fast', 'pfifo', 'bfifo', 'fq', 'codel', 'pie'];
