// linux/tc_act/tc_tunnel_key.h
import {
  attr,
  badInput,
  be16,
  be32,
  convert,
  enumeration,
  flag,
  ipv4,
  ipv6,
  schema,
  struct,
  u32,
  u8,
} from '../../../codec/internal';
import { optionAttributes, withOptions } from '../../tunnel-options';
import { toBoolean } from '../adapt';
import { actionOf, commonOf, generic, PIPE, refuseIgnored, requireOptions } from './common';
import { TCA_TUNNEL_KEY as KEY, TCA_TUNNEL_KEY_ACT } from './constants';

export const tcTunnelKey = struct({
  ...generic,
  /** `'set'` gives the packet a tunnel, for a device in external mode. `'unset'` takes it away. It is required. */
  action: enumeration(u32, { set: TCA_TUNNEL_KEY_ACT.SET, unset: TCA_TUNNEL_KEY_ACT.RELEASE }),
});

const isIpv6 = (address: unknown): boolean => typeof address === 'string' && address.includes(':');
const [when4, when6] = [{ when: (address: unknown) => !isIpv6(address) }, { when: isIpv6 }];

const inverted = convert(u8, { read: (off) => off === 0, write: (on: boolean) => Number(!toBoolean(on)) });

const attributes = {
  /** The tunnel's id, such as a VNI. */
  id: attr(KEY.ENC_KEY_ID, be32),
  /** The source address of the outer packet. `'set'` needs it; with `'0.0.0.0'` or `'::'` the route chooses. */
  srcIp: [attr(KEY.ENC_IPV4_SRC, ipv4, when4), attr(KEY.ENC_IPV6_SRC, ipv6, when6)],
  /** The destination address of the outer packet. `'set'` needs it. */
  dstIp: [attr(KEY.ENC_IPV4_DST, ipv4, when4), attr(KEY.ENC_IPV6_DST, ipv6, when6)],
  /** The UDP port of the other end. By default that of the device. */
  dstPort: attr(KEY.ENC_DST_PORT, be16),
  /** The type of service of the outer packet. */
  tos: attr(KEY.ENC_TOS, u8),
  /** The TTL of the outer packet. By default that of the route. */
  ttl: attr(KEY.ENC_TTL, u8),
  /** Whether the outer packet has a UDP checksum. By default it has. */
  csum: attr(KEY.NO_CSUM, inverted),
  /** Forbids fragmenting the outer packet. Since Linux 6.4. */
  noFrag: attr(KEY.NO_FRAG, flag),
  ...optionAttributes(KEY.ENC_OPTS),
};

const SETTINGS = Object.keys(attributes).filter((key) => key !== 'unknown');

const table = actionOf(schema({ ...commonOf(KEY, tcTunnelKey), ...attributes }, { pad: KEY.PAD }), (options) => {
  const { action, srcIp, dstIp } = options;
  requireOptions(options, 'action');
  if (action === 'unset') refuseIgnored(options, SETTINGS, "with 'unset'");
  if (action === 'set') requireOptions(options, 'srcIp', 'dstIp');
  if (srcIp && dstIp && isIpv6(srcIp) !== isIpv6(dstIp)) throw badInput('srcIp and dstIp must be of one family');
  return PIPE;
});

export const tunnelKey = withOptions(table);
