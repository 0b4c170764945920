// linux/xfrm.h: struct xfrm_selector. Its ports also carry an ICMP type and code, or the two halves of a GRE key.
import {
  badInput,
  be16,
  defined,
  enumeration,
  formatIp,
  inField,
  type Input,
  lowered,
  type Output,
  struct,
  u32,
  u8,
  withBuilder,
  within,
  writePrefix,
} from '../codec/internal';
import { canonical, device } from '../core';
import { IPPROTO } from './constants';
import { address, addressText, commonFamily, type XfrmFamily, family } from './fields';
import type { XfrmSelector, XfrmSelectorInput } from './types';

const { ROUTING: _routing, DSTOPTS: _options, ...UPPER_LAYERS } = IPPROTO;
const upperProtocol = enumeration(u8, lowered(UPPER_LAYERS));

export const selectorMembers = {
  dst: address,
  src: address,
  dport: be16,
  dportMask: be16,
  sport: be16,
  sportMask: be16,
  family,
  dstLength: u8,
  srcLength: u8,
  protocol: upperProtocol,
  dev: device,
  uid: u32,
};
export const selector = struct(selectorMembers);

export const SELECTOR_KEYS = [
  ...['family', 'src', 'dst', 'protocol', 'sport', 'sportMask', 'dport', 'dportMask'],
  ...['type', 'code', 'greKey', 'dev', 'devName', 'uid'],
] as readonly (keyof XfrmSelector)[];

type Ports = Pick<XfrmSelector, 'sport' | 'sportMask' | 'dport' | 'dportMask'>;

const WHOLE_PORT = 0xffff;
const hasTypes = (protocol: unknown): boolean => protocol === 'icmp' || protocol === 'icmpv6' || protocol === 'mh';

/** The address and the length of a prefix. */
export function splitPrefix(prefix: string): [address: string, length: number] {
  return withBuilder((out) => {
    const length = writePrefix(out, prefix);
    return [formatIp(out.buffer, 0, out.length), length];
  });
}

/** The ports that stand for `type`, `code` or `greKey`, if one of those is given. */
function aliasedPorts(input: XfrmSelectorInput): Ports | undefined {
  const alias = (['type', 'code', 'greKey'] as const).filter((key) => input[key] !== undefined);
  if (alias.length === 0) return undefined;
  const protocol = inField('protocol', () => canonical(upperProtocol, input.protocol ?? 0));
  for (const key of alias) {
    inField(key, () => {
      const isKey = key === 'greKey';
      canonical(isKey ? u32 : u8, input[key] as number);
      if (isKey && protocol !== 'gre') throw badInput("needs the protocol 'gre'");
      if (!isKey && !hasTypes(protocol)) throw badInput("needs the protocol 'icmp', 'icmpv6' or 'mh'");
      if ((input.sport ?? input.dport ?? input.sportMask ?? input.dportMask) !== undefined) {
        throw badInput('cannot go with ports, whose place it takes');
      }
    });
  }
  const { type, code, greKey } = input;
  return greKey === undefined ? { sport: type, dport: code } : { sport: greKey >>> 16, dport: greKey & WHOLE_PORT };
}

function maskOf(ports: Ports, key: 'sport' | 'dport'): number | undefined {
  const mask = ports[`${key}Mask`];
  if (ports[key] !== undefined) return mask === undefined ? WHOLE_PORT : mask;
  if (mask !== undefined) throw within(`${key}Mask`, badInput(`needs ${key}`));
  return undefined;
}

/** The members of the struct for a selector. Its family is left out if nothing tells it. */
export function selectorToWire(input: XfrmSelectorInput): Input<typeof selector> {
  const [[src, srcLength], [dst, dstLength]] = (['src', 'dst'] as const).map((key) => {
    const prefix = input[key];
    return prefix === undefined ? [] : inField(key, () => splitPrefix(prefix));
  });
  const ports = aliasedPorts(input) ?? input;
  return {
    family: commonFamily(input.family, { src, dst }),
    src,
    srcLength,
    dst,
    dstLength,
    protocol: input.protocol,
    sport: ports.sport,
    sportMask: maskOf(ports, 'sport'),
    dport: ports.dport,
    dportMask: maskOf(ports, 'dport'),
    dev: input.dev,
    uid: input.uid,
  };
}

function portsFromWire({ protocol, sport, sportMask, dport, dportMask }: Output<typeof selector>): XfrmSelector {
  const ports = {
    sport: sport || sportMask ? sport : undefined,
    sportMask: (sport || sportMask) && sportMask !== WHOLE_PORT ? sportMask : undefined,
    dport: dport || dportMask ? dport : undefined,
    dportMask: (dport || dportMask) && dportMask !== WHOLE_PORT ? dportMask : undefined,
  };
  if ((ports.sportMask ?? ports.dportMask) !== undefined) return ports;
  if (hasTypes(protocol) && sport <= 0xff && dport <= 0xff) return { type: ports.sport, code: ports.dport };
  return protocol === 'gre' && sportMask && dportMask ? { greKey: sport * 0x10000 + dport } : ports;
}

/** A selector as users see it, with addresses of the family `of`. With no family it has no addresses. */
export function selectorFromWire(wire: Output<typeof selector>, of: XfrmFamily = wire.family): XfrmSelector {
  return defined({
    ...(of !== 0 && {
      family: of,
      src: `${addressText(wire.src, of)}/${wire.srcLength}`,
      dst: `${addressText(wire.dst, of)}/${wire.dstLength}`,
    }),
    protocol: wire.protocol || undefined,
    ...portsFromWire(wire),
    dev: wire.dev || undefined,
    uid: wire.uid || undefined,
  });
}
