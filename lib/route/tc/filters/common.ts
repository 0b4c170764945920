// What the kinds of filter share.
import {
  attr,
  type Attribute,
  type Builder,
  derive,
  flagSet,
  hidden,
  LITTLE,
  lowered,
  struct,
  u16,
  u32,
} from '../../../codec/internal';
import { device } from '../../../core';
import { writable } from '../../fields';
import { actions } from '../actions/actions';
import { police } from '../actions/police';
import { classid } from '../handles';
import { etherType } from '../protocols';
import { count64 } from '../stats';
import { TCA_CLS_FLAGS } from './constants';

const info = {
  /** The packets that it sees, by their Ethernet type. By default `'all'`. */
  protocol: etherType,
  /** Its place among the filters of its parent. The lowest is tried first. By default the kernel picks one. */
  priority: u16,
};

/** struct tcmsg, whose `tcm_info` has the priority in its upper half and the protocol in its lower. */
export const filterHeader = struct({
  family: hidden(u32),
  dev: device,
  handle: u32,
  parent: u32,
  ...(LITTLE ? info : { priority: info.priority, protocol: info.protocol }),
});

/** The protocol of the filter that is being written or read. */
export function protocolOf({ view, base }: Pick<Builder, 'view' | 'base'>): number {
  return view.getUint16(base + filterHeader.offsetOf('protocol'));
}

const actionList = derive(actions, { omits: (list: readonly unknown[]) => Array.isArray(list) && list.length === 0 });

type PlainAttribute<T> = Attribute<T, Record<never, never>>;

/** The attribute that holds a filter's actions. */
export function actionsAt(id: number): {
  /** What is done with a packet that matches, in order. */
  actions: PlainAttribute<typeof actionList>;
} {
  return { actions: attr(id, actionList) };
}

/** The attributes that say what a match leads to. */
export function outcome(ids: { CLASSID: number; ACT: number }): ReturnType<typeof actionsAt> & {
  /** The class that matching packets go to, tc's `flowid`. */
  classid: PlainAttribute<typeof classid>;
} {
  return { classid: attr(ids.CLASSID, classid), ...actionsAt(ids.ACT) };
}

/** A policer in the old place, where tc puts one that is not introduced by the word `action`. */
export const oldPolicer = (id: number): PlainAttribute<typeof police> => attr(id, police);

const SETTINGS = TCA_CLS_FLAGS.SKIP_HW | TCA_CLS_FLAGS.SKIP_SW | TCA_CLS_FLAGS.VERBOSE;

/** `'skip_hw'`, `'skip_sw'` and `'verbose'` are settings. `'in_hw'` and `'not_in_hw'` are states, and not written. */
export const offloadFlags = flagSet(writable(u32, SETTINGS), lowered(TCA_CLS_FLAGS));

/** How many packets a filter was tried on, and how many it matched. */
export const matchCounts = struct({
  /** The packets that were tried. */
  lookups: count64,
  /** The packets that matched. */
  hits: count64,
});
