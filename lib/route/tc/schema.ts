// linux/rtnetlink.h: struct tcmsg and the TCA_* attributes, for qdiscs and classes.
import {
  attr,
  boolean,
  hidden,
  inline,
  type Input,
  type Output,
  readOnly,
  type Schema,
  schema,
  select,
  struct,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { type Device, device } from '../../core';
import type { ListedOptionsAndStats, SettingsOfKind, WithoutKind, WrittenOptions } from '../kinds';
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
  return {
    /** Its counters. */
    stats: attr(TCA.STATS2, stats, reported),
    extended: inline(TCA.STATS2, extended, reported),
  };
}

interface Reported {
  /** The statistics of its kind. */
  xstats?: unknown;
}

// What else the kernel sends is the statistics again in their old form, and a warning.
const common = { unknown: 'drop', tolerate: ['devName'] } as const;

export const PARENT_WORDS = { root: TC_H.ROOT, ingress: TC_H.INGRESS, clsact: TC_H.INGRESS };

export const qdiscHeader = struct({
  family: hidden(u32),
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: device,
  /**
   * The qdisc's name, such as `'1:'`. By default the kernel picks one. A qdisc that the kernel made by itself has
   * `'0:'`.
   */
  handle,
  /** `'root'` or a class. Ingress and clsact have `'ffff:fff1'`, for which input also takes their names. */
  parent: handleOr(PARENT_WORDS),
  references: hidden(u32),
});

const qdiscTable = schema(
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
    /** Whether hardware runs it. */
    offloaded: attr(TCA.HW_OFFLOAD, boolean(u8), { readOnly: true }),
    ...statistics(qdiscStats),
  },
  { header: qdiscHeader, ...common },
);

/** The table of `options` for each kind of qdisc. */
export type QdiscKinds = typeof qdiscOptions;

/** A queueing discipline. Its `dev`, `parent` and `handle` together tell it from every other. */
export type Qdisc = WithoutKind<Output<typeof qdiscTable>> & { devName?: string } & ListedOptionsAndStats<
    QdiscKinds,
    typeof qdiscStats
  >;

/** Fields of a qdisc to write. */
export type QdiscFields = WithoutKind<Input<typeof qdiscTable>> & Reported & WrittenOptions<QdiscKinds>;

/** A qdisc to add or replace. Only ingress and clsact need no `parent`. */
export type QdiscInput = QdiscFields & {
  /** The device. */
  dev: Device;
  /** Its kind, such as `'htb'`. */
  kind: string;
};

/** A qdisc of the kind `K` to add or replace. */
export type QdiscInputOf<K extends string> = Omit<QdiscInput, 'kind' | 'options'> & {
  /** Its kind, such as `'htb'`. */
  kind: K;
  /** The settings of its kind. */
  options?: SettingsOfKind<QdiscKinds, K>;
};

export const qdisc = qdiscTable as Schema<unknown, unknown> as Schema<Qdisc, QdiscFields>;

export const classHeader = struct({
  family: hidden(u32),
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: device,
  /** The class's name, such as `'1:10'`, which tc calls its classid. */
  handle,
  /** The class above it. One at the top is listed with `'root'`, for which input also takes its qdisc's handle. */
  parent: classid,
  /** The handle of the qdisc below it, which is `'0:'` for the kernel's default. */
  leaf: readOnly(handle),
});

const classTable = schema(
  {
    ...commonAttributes,
    /** The settings of its kind, which is that of its qdisc. */
    options: select(TCA.OPTIONS, 'kind', classOptions, {}, unknownOptions),
    ...statistics(classStats),
  },
  { header: classHeader, ...common },
);

/** The table of `options` for the classes of each kind of qdisc. */
export type TcClassKinds = typeof classOptions;

/** A class of a qdisc. */
export type TcClass = WithoutKind<Output<typeof classTable>> & { devName?: string } & ListedOptionsAndStats<
    TcClassKinds,
    typeof classStats
  >;

/** Fields of a class to write. */
export type TcClassFields = WithoutKind<Input<typeof classTable>> & Reported & WrittenOptions<TcClassKinds>;

/** A class to add or replace. */
export type TcClassInput = TcClassFields & {
  /** The device. */
  dev: Device;
  /** Its classid, such as `'1:10'`. */
  handle: string;
  /** The kind of its qdisc. */
  kind: string;
};

/** A class of a qdisc of the kind `K`, to add or replace. */
export type TcClassInputOf<K extends string> = Omit<TcClassInput, 'kind' | 'options'> & {
  /** The kind of its qdisc. */
  kind: K;
  /** The settings of that kind. */
  options?: SettingsOfKind<TcClassKinds, K>;
};

export const trafficClass = classTable as Schema<unknown, unknown> as Schema<TcClass, TcClassFields>;
