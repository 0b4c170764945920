// linux/rtnetlink.h: struct tcmsg and the TCA_* attributes, for qdiscs and classes.
import {
  attr,
  boolean,
  hidden,
  inline,
  type Input,
  type Output,
  readOnly,
  schema,
  select,
  struct,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { type Device, device } from '../../core';
import { sizeTable } from './buckets';
import { TC_H, TCA, TCA_STATS } from './constants';
import { classid, handle, handleOr } from './handles';
import { commonAttributes, unknownOptions } from './message';
import { classOptions, classStats, qdiscOptions, qdiscStats } from './qdiscs/kinds';
import { stats } from './stats';

const reported = { readOnly: true, always: true } as const;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table is its own type.
function statistics<Kinds extends Record<string, Type>>(kinds: Kinds) {
  const extended = schema({
    /** The statistics of its kind. */
    xstats: select(TCA_STATS.APP, 'kind', kinds, { readOnly: true }),
  });
  return { stats: attr(TCA.STATS2, stats, reported), extended: inline(TCA.STATS2, extended, reported) };
}

// What else the kernel sends is the statistics again in their old form, and a warning.
const common = { unknown: 'drop', tolerate: ['devName'] } as const;

export const PARENT_WORDS = { root: TC_H.ROOT, ingress: TC_H.INGRESS, clsact: TC_H.INGRESS };

export const qdiscHeader = struct({
  family: hidden(u32),
  dev: device,
  /** Such as `'1:'`. By default the kernel picks one. A qdisc that the kernel made by itself has `'0:'`. */
  handle,
  /** `'root'` or a class. Ingress and clsact have `'ffff:fff1'`, for which input also takes their names. */
  parent: handleOr(PARENT_WORDS),
  references: hidden(u32),
});

export const qdisc = schema(
  {
    ...commonAttributes,
    /** The settings of its kind. */
    options: select(TCA.OPTIONS, 'kind', qdiscOptions, {}, unknownOptions),
    /** How the size of a packet is counted, as with tc's `stab`. */
    sizeTable: attr(TCA.STAB, sizeTable),
    /** The shared block that holds its ingress filters. */
    ingressBlock: attr(TCA.INGRESS_BLOCK, u32),
    /** The shared block that holds its egress filters. */
    egressBlock: attr(TCA.EGRESS_BLOCK, u32),
    offloaded: attr(TCA.HW_OFFLOAD, boolean(u8), { readOnly: true }),
    ...statistics(qdiscStats),
  },
  { header: qdiscHeader, ...common },
);

/** A queueing discipline. Its `dev`, `parent` and `handle` together tell it from every other. */
export type Qdisc = Output<typeof qdisc> & { devName?: string };

/** Fields of a qdisc to write. */
export type QdiscFields = Input<typeof qdisc>;

/** A qdisc to add or replace. Only ingress and clsact need no `parent`. */
export type QdiscInput = QdiscFields & { dev: Device; kind: string };

export const classHeader = struct({
  family: hidden(u32),
  dev: device,
  /** Such as `'1:10'`, which tc calls its classid. */
  handle,
  /** The class above it. One at the top is listed with `'root'`, for which input also takes its qdisc's handle. */
  parent: classid,
  /** The handle of the qdisc below it, which is `'0:'` for the kernel's default. */
  leaf: readOnly(handle),
});

export const trafficClass = schema(
  {
    ...commonAttributes,
    /** The settings of its kind, which is that of its qdisc. */
    options: select(TCA.OPTIONS, 'kind', classOptions, {}, unknownOptions),
    ...statistics(classStats),
  },
  { header: classHeader, ...common },
);

/** A class of a qdisc. */
export type TcClass = Output<typeof trafficClass> & { devName?: string };

/** Fields of a class to write. */
export type TcClassFields = Input<typeof trafficClass>;

/** A class to add or replace. */
export type TcClassInput = TcClassFields & { dev: Device; handle: string; kind: string };
