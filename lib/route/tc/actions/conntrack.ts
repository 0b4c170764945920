// The actions that use connection tracking. linux/tc_act/
import {
  attr,
  badInput,
  be16,
  binary,
  checkKeys,
  encode,
  enumeration,
  fixed,
  hex,
  inField,
  invalid,
  ipAddress,
  ipv4,
  ipv6,
  outOfRange,
  schema,
  sizedString,
  struct,
  u16,
  u32,
  u8,
} from '../../../codec/internal';
import { type NumberRange, respell } from '../../../common';
import { AF } from '../../../socket';
import { adapt, asIs, between, needed, record, toBoolean, toCount } from '../adapt';
import { masked } from '../masked';
import { ipProtocol } from '../protocols';
import { count64 } from '../stats';
import {
  actionOf,
  commonOf,
  generic,
  genericFor,
  genericOf,
  genericParsers,
  PIPE,
  refuseIgnored,
  tcGen,
} from './common';
import { TCA_CONNMARK, TCA_CT, TCA_CT_ACT, TCA_CTINFO } from './constants';

export const tcConnmark = struct({
  ...generic,
  /** The conntrack zone. */
  zone: u16,
});

export const connmark = actionOf(
  schema(
    {
      ...commonOf(TCA_CONNMARK, tcConnmark),
    },
    { pad: TCA_CONNMARK.PAD },
  ),
  () => PIPE,
);

const families = enumeration(u8, { inet: AF.INET, inet6: AF.INET6 });

const ctWire = schema(
  {
    ...commonOf(TCA_CT, tcGen),
    flags: attr(TCA_CT.ACTION, u16),
    zone: attr(TCA_CT.ZONE, u16),
    mark: attr(TCA_CT.MARK, binary),
    markMask: attr(TCA_CT.MARK_MASK, binary),
    label: attr(TCA_CT.LABELS, binary),
    labelMask: attr(TCA_CT.LABELS_MASK, binary),
    minIpv4: attr(TCA_CT.NAT_IPV4_MIN, ipv4),
    maxIpv4: attr(TCA_CT.NAT_IPV4_MAX, ipv4),
    minIpv6: attr(TCA_CT.NAT_IPV6_MIN, ipv6),
    maxIpv6: attr(TCA_CT.NAT_IPV6_MAX, ipv6),
    minPort: attr(TCA_CT.NAT_PORT_MIN, be16),
    maxPort: attr(TCA_CT.NAT_PORT_MAX, be16),
    helperName: attr(TCA_CT.HELPER_NAME, sizedString(1, 15)),
    helperFamily: attr(TCA_CT.HELPER_FAMILY, families),
    helperProtocol: attr(TCA_CT.HELPER_PROTO, ipProtocol),
  },
  { pad: TCA_CT.PAD },
);

/** A range with both ends included. */
type Between<T> = {
  /** The first. */
  min: T;
  /** The last. */
  max: T;
};

const oneOrRange = <T>(min: T | undefined, max = min): T | Between<T> | undefined =>
  min === max ? min : { min: min!, max: max! };

function toAddresses(value: string | Between<string>): Between<string> & { size: number } {
  if (typeof value === 'string') return { min: value, max: value, size: encode(ipAddress, value).length };
  checkKeys(value, ['min', 'max']);
  const [min, max] = (['min', 'max'] as const).map((end) => inField(end, () => encode(ipAddress, value[end])));
  if (min.length !== max.length) throw invalid('two addresses of one family', value);
  return { ...value, size: min.length };
}

const toPort = between(0, 0xffff);

function toPorts(value: number | NumberRange): Between<number> {
  if (typeof value !== 'object') return { min: toPort(value), max: value };
  const { min, max } = respell(value, 'min', 'max');
  return { min: inField('min', () => toPort(min!)), max: inField('max', () => toPort(max!)) };
}

type NatKind = boolean | 'src' | 'dst';

function toNatFlags(nat: NatKind): number {
  if (typeof nat === 'boolean') return nat ? TCA_CT_ACT.NAT : 0;
  if (nat !== 'src' && nat !== 'dst') throw invalid("true, false, 'src' or 'dst'", nat);
  return TCA_CT_ACT.NAT | (nat === 'src' ? TCA_CT_ACT.NAT_SRC : TCA_CT_ACT.NAT_DST);
}

function natOf(flags: number): NatKind {
  if (!(flags & TCA_CT_ACT.NAT)) return false;
  return flags & TCA_CT_ACT.NAT_SRC ? 'src' : flags & TCA_CT_ACT.NAT_DST ? 'dst' : true;
}

const [marks, labels] = [masked(u32), masked(fixed(hex, 16))];

const toHelper = record({
  /** Its name, such as `'ftp'`. */
  name: asIs<string>(),
  /** Its address family. By default `'inet'`. */
  family: asIs<Parameters<typeof families.write>[1]>(),
  /** Its transport protocol. By default `'tcp'`. */
  protocol: asIs<Parameters<typeof ipProtocol.write>[1]>(),
});

export const ct = adapt(
  ctWire,
  {
    /** Confirms the connection, so that it outlives this packet. */
    commit: toBoolean,
    /** With `commit`: ends a connection that goes the other way, and starts one in the packet's direction. */
    force: toBoolean,
    /** Takes the packet's connection off it, in place of tracking it. It goes with no other option. */
    clear: toBoolean,
    /** The conntrack zone. By default 0. */
    zone: asIs<number>(),
    /** With `commit`: the connection's mark, or `{ value, mask }` for some of its bits. */
    mark: marks.write,
    /** With `commit`: the connection's labels as 16 bytes of hex, or `{ value, mask }` for some of them. */
    label: labels.write,
    /** `'src'` or `'dst'` translates a new connection. `true` only applies the translation that a connection has. */
    nat: toNatFlags,
    /** With a `nat` of `'src'` or `'dst'`: the new address, or a range. */
    natAddress: toAddresses,
    /** With a `nat` of `'src'` or `'dst'`: the new port, or a range. */
    natPort: toPorts,
    /** The helper of the connection's protocol. Since Linux 6.2. */
    helper: toHelper,
    ...genericParsers,
  },
  {
    read: ({ flags = 0, helperName, ...wire }) => ({
      commit: (flags & TCA_CT_ACT.COMMIT) !== 0,
      force: (flags & TCA_CT_ACT.FORCE) !== 0,
      clear: (flags & TCA_CT_ACT.CLEAR) !== 0,
      zone: wire.zone,
      mark: wire.mark && marks.read(wire.mark, wire.markMask),
      label: wire.label && labels.read(wire.label, wire.labelMask),
      nat: natOf(flags),
      natAddress: oneOrRange(wire.minIpv4 ?? wire.minIpv6, wire.maxIpv4 ?? wire.maxIpv6),
      natPort: oneOrRange(wire.minPort, wire.maxPort),
      helper:
        helperName === undefined
          ? undefined
          : { name: helperName, family: wire.helperFamily, protocol: wire.helperProtocol },
      ...genericOf(wire),
    }),
    write(given) {
      const { commit, force, clear, zone, nat = 0, natAddress, natPort, helper } = given;
      if (clear) refuseIgnored(given, ['zone', 'mark', 'label', 'natAddress', 'natPort', 'helper'], "with 'clear'");
      if (nat <= TCA_CT_ACT.NAT) refuseIgnored(given, ['natAddress', 'natPort'], "unless 'nat' is 'src' or 'dst'");
      const { mark: [mark, markMask] = [], label: [label, labelMask] = [] } = given;
      const { min, max, size } = natAddress ?? {};
      return {
        flags: nat | (commit ? TCA_CT_ACT.COMMIT : 0) | (force ? TCA_CT_ACT.FORCE : 0) | (clear ? TCA_CT_ACT.CLEAR : 0),
        ...{ zone, mark, markMask, label, labelMask, minPort: natPort?.min, maxPort: natPort?.max },
        ...(size === 4 ? { minIpv4: min, maxIpv4: max } : { minIpv6: min, maxIpv6: max }),
        helperName: helper && needed('helper.name', helper.name),
        ...{ helperFamily: helper?.family, helperProtocol: helper?.protocol },
        ...genericFor(given, PIPE),
      };
    },
  },
);

const reported = { readOnly: true } as const;

function toDscpMask(mask: number): number {
  if (toCount(mask) / ((mask & -mask) >>> 0) === 0x3f) return mask;
  throw outOfRange('6 bits in a row, such as 0xfc000000', mask);
}

export const ctinfo = adapt(
  schema(
    {
      ...commonOf({ PARMS: TCA_CTINFO.ACT, TM: TCA_CTINFO.TM }, tcGen),
      zone: attr(TCA_CTINFO.ZONE, u16),
      dscpMask: attr(TCA_CTINFO.PARMS_DSCP_MASK, u32),
      dscpStateMask: attr(TCA_CTINFO.PARMS_DSCP_STATEMASK, u32),
      markMask: attr(TCA_CTINFO.PARMS_CPMARK_MASK, u32),
      dscpSet: attr(TCA_CTINFO.STATS_DSCP_SET, count64, reported),
      dscpErrors: attr(TCA_CTINFO.STATS_DSCP_ERROR, count64, reported),
      markSet: attr(TCA_CTINFO.STATS_CPMARK_SET, count64, reported),
    },
    { pad: TCA_CTINFO.PAD },
  ),
  {
    /** The conntrack zone. By default 0. */
    zone: asIs<number>(),
    /** The 6 bits of the connection's mark that are copied to the packet's DSCP. */
    dscpMask: toDscpMask,
    /** With `dscpMask`: it is copied only if the mark has one of these bits. By default always. */
    dscpStateMask: toCount,
    /** The bits of the connection's mark that are copied to the packet's mark, tc's `cpmark`. */
    markMask: toCount,
    /** How often it changed a packet. It is not written. */
    counts: asIs<unknown>(),
    ...genericParsers,
  },
  {
    read: ({ zone, dscpMask, dscpStateMask, markMask, dscpSet, dscpErrors, markSet, ...wire }) => ({
      ...{ zone, dscpMask, dscpStateMask, markMask },
      counts: {
        /** The packets whose DSCP was set. */
        dscpSet,
        /** The packets whose DSCP could not be set. */
        dscpErrors,
        /** The packets whose mark was set. */
        markSet,
      },
      ...genericOf(wire),
    }),
    write(given) {
      const { zone, dscpMask = 0, dscpStateMask = 0, markMask } = given;
      if (dscpMask === 0) refuseIgnored(given, ['dscpStateMask'], "without 'dscpMask'");
      if (dscpMask & dscpStateMask) throw badInput("'dscpMask' and 'dscpStateMask' must have no bit in common");
      return {
        zone,
        dscpMask: given.dscpMask,
        dscpStateMask: given.dscpStateMask,
        markMask,
        ...genericFor(given, PIPE),
      };
    },
  },
);
