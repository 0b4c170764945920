// The message of a filter. linux/pkt_cls.h
import {
  array,
  attr,
  badInput,
  type Builder,
  hidden,
  inField,
  type Input,
  invalid,
  type Output,
  schema,
  select,
  struct,
  type Type,
  u32,
} from '../../../codec/internal';
import { type Device, requireFields } from '../../../core';
import type { ListedOptions, SettingsOfKind, WithoutKind, WrittenOptions } from '../../kinds';
import { between, toCount } from '../adapt';
import { TC_H, TCA, TCM_IFINDEX_MAGIC_BLOCK } from '../constants';
import { formatHandle, INGRESS_HANDLE, parseHandle } from '../handles';
import { commonAttributes, unknownOptions } from '../message';
import { count32, count64 } from '../stats';
import { filterHeader } from './common';
import { filterOptions } from './kinds';
import { formatU32Handle, parseU32Handle } from './u32';

export const tcStats = struct({
  /** The bytes that were seen. */
  bytes: count64,
  /** The packets that were seen. */
  packets: count32,
  /** The packets that were dropped. */
  drops: count32,
  /** The packets that exceeded the rate. */
  overlimits: count32,
  rates: hidden(array(u32, 4)),
});

export const filterMessage = schema(
  {
    ...commonAttributes,
    /** The chain that the filter is in. By default 0, where every packet starts. */
    chain: attr(TCA.CHAIN, u32, { always: true }),
    /** The settings of its kind. */
    options: select(TCA.OPTIONS, 'kind', filterOptions, {}, unknownOptions),
    /** The statistics of `options.police`. Those of actions are in each action. */
    stats: attr(TCA.STATS, tcStats, { readOnly: true }),
  },
  { header: filterHeader, ignore: [TCA.XSTATS, TCA.STATS2, TCA.PAD, TCA.EXT_WARN_MSG], tolerate: ['devName'] },
);

export interface FilterAttachment<D> {
  /** The device, unless it is in a shared block. */
  dev?: D;
  /** A qdisc, a class, `'ingress'` or `'egress'`. Input also takes `'root'` for the device's root qdisc. */
  parent?: string;
  /** The shared block that it is in, in place of `dev` and `parent`. */
  block?: number;
}

type Unplaced<T> = Omit<WithoutKind<T>, 'dev' | 'parent' | 'handle'>;

/** The table of `options` for each kind of filter. */
export type TcFilterKinds = typeof filterOptions;

/** A filter, which sorts packets into classes or runs actions on them. */
export type TcFilter = Unplaced<Output<typeof filterMessage>> &
  FilterAttachment<number> & {
    /** Its number within its priority. For u32 it is a string such as `'800::800'`. */
    handle: number | string;
    devName?: string;
  } & ListedOptions<TcFilterKinds>;

/** Fields of a filter to write. */
export type TcFilterFields = Unplaced<Input<typeof filterMessage>> &
  FilterAttachment<Device> & {
    /** Its number within its priority. For u32 it is a string such as `'800::800'`. By default the kernel picks one. */
    handle?: number | string;
  } & WrittenOptions<TcFilterKinds>;

/** A filter to add or replace. The kernel picks a `priority` and a `handle` that are left out. */
export type TcFilterInput = TcFilterFields & {
  /** Its kind, such as `'flower'`. */
  kind: string;
};

/** A filter of the kind `K` to add or replace. */
export type TcFilterInputOf<K extends string> = Omit<TcFilterInput, 'kind' | 'options'> & {
  /** Its kind, such as `'flower'`. */
  kind: K;
  /** The settings of its kind. */
  options?: SettingsOfKind<TcFilterKinds, K>;
};

// To the kernel a filter's parent of zero is the root qdisc, and the handle 'root' is the ingress qdisc.
const PARENTS = { root: 0, ingress: INGRESS_HANDLE + TC_H.MIN_INGRESS, egress: INGRESS_HANDLE + TC_H.MIN_EGRESS };

export function formatParent(parent: number): string {
  return parent === PARENTS.ingress ? 'ingress' : parent === PARENTS.egress ? 'egress' : formatHandle(parent);
}

export const parseParent = (parent: string): number => inField('parent', () => parseHandle(parent, PARENTS));

/** The number of a filter's handle. */
export function parseFilterHandle(handle: number | string): number {
  return inField('handle', () => {
    if (typeof handle !== 'string' || handle.includes(':')) return parseU32Handle(handle);
    if (/^(0x[0-9a-f]+|\d+)$/i.test(handle)) return toCount(Number(handle));
    throw invalid("a number, or for u32 a string such as '800::800'", handle);
  });
}

function placeOf(fields: TcFilterFields): { dev: Device; parent: number } | { parent: number } {
  const { dev, parent, block } = fields;
  if (block === undefined) {
    requireFields(fields, 'dev', 'parent');
    return { dev: dev!, parent: parseParent(parent!) };
  }
  if (dev !== undefined || parent !== undefined) throw badInput("takes 'block', or else 'dev' and 'parent'");
  return { parent: inField('block', () => between(1, 0xffffffff)(block)) };
}

const DEV_AT = filterHeader.offsetOf('dev');

export const filter: Type<TcFilter, TcFilterFields> = {
  path: (...where) => filterMessage.path(...where),
  read(source, offset, length) {
    const { dev, parent, handle, ...fields } = filterMessage.read(source, offset, length);
    const place = dev === TCM_IFINDEX_MAGIC_BLOCK ? { block: parent } : { dev, parent: formatParent(parent) };
    return { ...place, handle: fields.kind === 'u32' && handle !== 0 ? formatU32Handle(handle) : handle, ...fields };
  },
  write(out: Builder, value) {
    requireFields(value);
    const { block, handle, ...fields } = value;
    const start = out.length;
    filterMessage.write(out, { ...fields, ...placeOf(value), handle: parseFilterHandle(handle ?? 0) } as Input<
      typeof filterMessage
    >);
    if (block !== undefined) out.view.setUint32(start + DEV_AT, TCM_IFINDEX_MAGIC_BLOCK);
  },
};
