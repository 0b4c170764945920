// linux/fib_rules.h: struct fib_rule_hdr and the FRA_* attributes.
import {
  attr,
  badInput,
  be32,
  boolean,
  type Builder,
  convert,
  enumeration,
  flagSet,
  hidden,
  type Input,
  number64,
  outOfRange,
  type Output,
  overlay,
  schema,
  type Source,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../codec/internal';
import { type NumberRange, respell } from '../../common';
import { type Decoder, deviceName, requireFields } from '../../core';
import { AF } from '../../socket';
import { RT_TABLE, RTNL_FAMILY } from '../constants';
import { family, familyPrefix, isIp, protocol, routingTable, writable } from '../fields';
import { bit, ipProtocol } from '../route/shared';
import { FIB_RULE, FR_ACT, FRA, newerFra } from './constants';
import { requireSelectors } from './support';

const states = convert(writable(u32, 0), { read: (bits) => bits & ~FIB_RULE.INVERT, write: (bits: number) => bits });

export const fibRuleHdr = struct({
  /** The address family, or 128 and 129 for the rules of IPv4 and IPv6 multicast routing. */
  family,
  dstLength: hidden(u8),
  srcLength: hidden(u8),
  /** The type of service that a packet must have. By default 0, which is any. */
  tos: u8,
  smallTable: hidden(u8),
  res1: hidden(u8),
  res2: hidden(u8),
  /** What happens to a packet that matches. By default `'goto'` if that field is given, and otherwise `'lookup'`. */
  action: enumeration(u8, {
    lookup: FR_ACT.TO_TBL,
    goto: FR_ACT.GOTO,
    nop: FR_ACT.NOP,
    blackhole: FR_ACT.BLACKHOLE,
    unreachable: FR_ACT.UNREACHABLE,
    prohibit: FR_ACT.PROHIBIT,
  }),
  /** States, which are not written. */
  flags: flagSet(states, {
    permanent: FIB_RULE.PERMANENT,
    unresolved: FIB_RULE.UNRESOLVED,
    iif_detached: FIB_RULE.IIF_DETACHED,
    oif_detached: FIB_RULE.OIF_DETACHED,
  }),
  /** The rule is for the packets that its selectors do not match. */
  not: overlay('flags', bit(u32, FIB_RULE.INVERT)),
});

/** The numbers from `start` to `end`, both included. */
export interface RuleRange {
  /** The first number. */
  start: number;
  /** The last number. */
  end: number;
}

function range(bound: Type<number>): Type<RuleRange, NumberRange | number> {
  return convert(struct({ start: bound, end: bound }), {
    read: (value) => value,
    write(value: NumberRange | number) {
      if (typeof value === 'number') return { start: value, end: value };
      const ends = respell(value, 'start', 'end');
      requireFields(ends, 'start', 'end');
      if (Number(ends.start) > Number(ends.end)) throw outOfRange('a start that is not after the end', value);
      return ends;
    },
  });
}

function selector(lengthKey: string): Type<string> {
  return { ...familyPrefix(fibRuleHdr.offsetOf(lengthKey)), omits: (value) => value === 'all' || value === 'default' };
}

export const rule = schema(
  {
    /** The lowest is tried first. By default the kernel puts the rule ahead of all but those of priority 0. */
    priority: attr(FRA.PRIORITY, u32, { absent: () => 0 }),
    /** The source prefix. Input also takes `'all'` and a bare address. */
    src: attr(FRA.SRC, selector('srcLength')),
    /** The destination prefix. */
    dst: attr(FRA.DST, selector('dstLength')),
    /** The name of the incoming device, which need not exist. */
    iif: attr(FRA.IIFNAME, deviceName),
    /** The name of the device that the sending socket is bound to. */
    oif: attr(FRA.OIFNAME, deviceName),
    /** The mark that a packet must have. */
    fwmark: attr(FRA.FWMARK, u32),
    /** The bits of the mark that count. By default all. */
    fwmask: attr(FRA.FWMASK, u32),
    /** The users whose packets match. */
    uidrange: attr(FRA.UID_RANGE, range(u32)),
    /** The transport protocol that a packet must have. */
    ipproto: attr(FRA.IP_PROTO, ipProtocol),
    /** The source ports that match. */
    sport: attr(FRA.SPORT_RANGE, range(u16)),
    /** The destination ports that match. */
    dport: attr(FRA.DPORT_RANGE, range(u16)),
    /** The bits of the source port that are compared. By default all. It needs Linux 6.15, as do the other masks. */
    sportMask: attr(newerFra.SPORT_MASK, u16),
    /** The bits of the destination port that are compared. */
    dportMask: attr(newerFra.DPORT_MASK, u16),
    /** The DSCP that a packet must have, from 0 to 63. It needs Linux 6.12. */
    dscp: attr(FRA.DSCP, u8, { max: 63 }),
    /** The bits of the DSCP that are compared. */
    dscpMask: attr(newerFra.DSCP_MASK, u8),
    /** IPv6, on Linux 6.14 and later. */
    flowlabel: attr(newerFra.FLOWLABEL, be32),
    /** The bits of the flow label that are compared. */
    flowlabelMask: attr(newerFra.FLOWLABEL_MASK, be32),
    /** The id of the tunnel that a packet must have come through. */
    tunId: attr(FRA.TUN_ID, number64('big')),
    /** Look up the table of the packet's VRF. */
    l3mdev: attr(FRA.L3MDEV, boolean(u8), { when: (value: unknown) => value !== false }),
    /** The table to look up. By default the main one. */
    table: attr(FRA.TABLE, routingTable),
    /** The priority to go on at. */
    goto: attr(FRA.GOTO, u32),
    /** Disregard a route found whose prefix is this long or shorter. */
    suppressPrefixlength: attr(FRA.SUPPRESS_PREFIXLEN, u32),
    /** Disregard a route found whose device is in this group. */
    suppressIfgroup: attr(FRA.SUPPRESS_IFGROUP, u32),
    /** The realms that matching IPv4 packets are given. */
    realms: attr(FRA.FLOW, u32),
    /** Who added it. */
    protocol: attr(FRA.PROTOCOL, protocol),
  },
  { header: fibRuleHdr, pad: FRA.PAD },
);

/** A policy routing rule. */
export type Rule = Output<typeof rule>;

/** A rule to add or delete. */
export type RuleInput = Input<typeof rule>;

/** The values that the kernel sends, or takes, for a field that is not set. */
const UNSET: Partial<Rule> = {
  src: '0.0.0.0/0',
  dst: '0.0.0.0/0',
  table: 0,
  fwmask: 0,
  ipproto: 0,
  tunId: 0,
  realms: 0,
  suppressPrefixlength: 0xffffffff,
  suppressIfgroup: 0xffffffff,
  sportMask: 0xffff,
  dportMask: 0xffff,
  dscpMask: 0x3f,
};

/** Whether the family is one of multicast routing, as in `ip mrule`. */
export const isMulticast = (family: unknown): boolean => family === RTNL_FAMILY.IPMR || family === RTNL_FAMILY.IP6MR;

function readRule(source: Source, offset: number, length: number): Rule {
  const all = rule.read(source, offset, length);
  const isSet = ([key, value]: [string, unknown]): boolean => value !== UNSET[key as keyof Rule] && value !== '::/0';
  const fields = Object.fromEntries(Object.entries(all).filter(isSet)) as Rule;
  // The kernel leaves out a mark of zero. A mask of zero under another mark is a value.
  if (all.fwmark || all.fwmask) Object.assign(fields, { fwmark: all.fwmark ?? 0, fwmask: all.fwmask });
  return fields;
}

/** Reads a rule without its unset fields. Skips the rules of multicast routing. */
export const listedRule: Decoder<Rule> = {
  read: (source, offset, length) => (length > 0 && !isIp(source) ? undefined : readRule(source, offset, length)),
};

/** Reads a rule of multicast routing without its unset fields, and skips all others. */
export const listedMulticastRule: Decoder<Rule> = {
  read: (source, offset, length) =>
    length > 0 && isMulticast(source.bytes[offset]) ? readRule(source, offset, length) : undefined,
};

/** The decoder of the rules of a family. Without one, it is that of IPv4 and IPv6. */
export const decoderFor = (family: unknown): Decoder<Rule> => (isMulticast(family) ? listedMulticastRule : listedRule);

/** The fields that a rule of multicast routing would lose. */
const UNICAST_ONLY = ['src', 'dst', 'tos', 'dscp', 'dscpMask', 'flowlabel', 'flowlabelMask', 'realms'] as const;

function refuseUnicastFields(input: RuleInput): void {
  const lost = UNICAST_ONLY.find((key) => input[key] && input[key] !== 'all' && input[key] !== 'default');
  if (lost) throw within(lost, badInput('is not for the rules of multicast routing'));
}

/** Writes a rule, of IPv4 unless it says otherwise. */
export function writeRule(out: Builder, input: RuleInput, defaults?: RuleInput): void {
  rule.writeWith(out, input, defaults);
  out.buffer[out.base] ||= AF.INET;
}

/** With no mask, the kernel would take a mark of zero to match every packet. */
export const defaultMask = (input: RuleInput): number | undefined => (input?.fwmark === 0 ? 0xffffffff : undefined);

/** Writes a rule with the defaults of `ip rule add`. */
export function writeNewRule(out: Builder, input: RuleInput): void {
  requireFields(input);
  if (isMulticast(input.family)) refuseUnicastFields(input);
  const action = input.action ?? (input.goto === undefined ? 'lookup' : 'goto');
  const looksUp = (action === 'lookup' || action === FR_ACT.TO_TBL) && !input.l3mdev;
  writeRule(out, input, {
    action,
    table: looksUp ? RT_TABLE.MAIN : undefined,
    fwmask: defaultMask(input),
    flowlabelMask: input.flowlabel === undefined ? undefined : 0xfffff,
  });
  // IPv6 would pass over it in silence.
  if (input.realms && out.buffer[out.base] === AF.INET6) throw within('realms', badInput('is for IPv4 rules'));
  requireSelectors(out, (key) => input[key] !== undefined && input[key] !== UNSET[key]);
}
