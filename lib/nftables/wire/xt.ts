// The structs of iptables' matches and targets. linux/netfilter/xt_*.h, linux/netfilter/nf_nat.h.
import {
  align,
  array,
  badInput,
  be16,
  chars,
  decode,
  encode,
  formatIp,
  inField,
  invalid,
  ipv4,
  parseIp,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import type { NftXt } from '../model/statements';
import type { InstructionData } from './instructions';

/** `union nf_inet_addr`, whose family the struct does not say. It reads as IPv4 when only its first word is set. */
const address: Type<string> = {
  size: 16,
  align: 4,
  read: ({ bytes }, offset) => formatIp(bytes, offset, bytes.subarray(offset + 4, offset + 16).some(Boolean) ? 16 : 4),
  write(out, value) {
    const bytes = new Uint8Array(16);
    if (typeof value !== 'string' || parseIp(value, bytes, 0) === 0) throw invalid('an IP address', value);
    out.bytes(bytes);
  },
};

const ports = array(u16, 2);
const MULTIPORTS = 15;

const conntrack = {
  ...{ origsrcAddr: address, origsrcMask: address, origdstAddr: address, origdstMask: address },
  ...{ replsrcAddr: address, replsrcMask: address, repldstAddr: address, repldstMask: address },
  ...{ expiresMin: u32, expiresMax: u32, l4proto: u16 },
};
const conntrackPorts = (port: Type<number>): Record<string, Type<number>> => ({
  ...{ origsrcPort: port, origdstPort: port, replsrcPort: port, repldstPort: port },
  ...{ matchFlags: u16, invertFlags: u16 },
});
const conntrackMasks = { stateMask: u16, statusMask: u16 };

const range = { flags: u32, minAddr: address, maxAddr: address, minPort: be16, maxPort: be16 };
const natRange = struct(range);
const natRange2 = struct({ ...range, basePort: be16 });
const ipv4Range = struct({ rangesize: u32, flags: u32, minAddr: ipv4, maxAddr: ipv4, minPort: be16, maxPort: be16 });

/** The structs of xtables extensions by type, name and revision. Where families differ, the size tells them apart. */
export const XT: Readonly<Record<string, readonly Type<object>[] | undefined>> = {
  'match tcp 0': [struct({ spts: ports, dpts: ports, option: u8, flgMask: u8, flgCmp: u8, invflags: u8 })],
  'match udp 0': [struct({ spts: ports, dpts: ports, invflags: u8 })],
  'match multiport 1': [
    struct({ flags: u8, count: u8, ports: array(u16, MULTIPORTS), pflags: array(u8, MULTIPORTS), invert: u8 }),
  ],
  'match comment 0': [struct({ comment: chars(256) })],
  'match conntrack 1': [struct({ ...conntrack, ...conntrackPorts(be16), stateMask: u8, statusMask: u8 })],
  'match conntrack 2': [struct({ ...conntrack, ...conntrackPorts(be16), ...conntrackMasks })],
  'match conntrack 3': [
    struct({
      ...{ ...conntrack, ...conntrackPorts(u16), ...conntrackMasks },
      ...{ origsrcPortHigh: u16, origdstPortHigh: u16, replsrcPortHigh: u16, repldstPortHigh: u16 },
    }),
  ],
  'match addrtype 1': [struct({ source: u16, dest: u16, flags: u32 })],
  'match mark 1': [struct({ mark: u32, mask: u32, invert: u8 })],
  'target MARK 2': [struct({ mark: u32, mask: u32 })],
  'target REJECT 0': [struct({ with: u32 })],
  'target DNAT 0': [ipv4Range],
  'target DNAT 1': [natRange],
  'target DNAT 2': [natRange2],
  'target SNAT 0': [ipv4Range],
  'target SNAT 1': [natRange],
  'target SNAT 2': [natRange2],
  'target MASQUERADE 0': [ipv4Range, natRange],
  'target REDIRECT 0': [ipv4Range, natRange],
};

const XT_ALIGN = 8;

function padded(type: Type<object>, info: object): string {
  const text = encode(type, info).toString('hex');
  return text.padEnd(2 * align(text.length / 2, XT_ALIGN), '0');
}

/** The statement for a match or target. Its struct is typed only if that gives the same bytes back. */
export function unpackXt(type: NftXt['type'], { name, rev, info }: InstructionData<'match'>): NftXt {
  const layout = XT[`${type} ${name} ${rev}`]?.find(({ size = 0 }) => 2 * align(size, XT_ALIGN) === info.length);
  const fields = layout && (decode(layout, Buffer.from(info, 'hex')) as Record<string, unknown>);
  return { type, name, rev, info: layout && fields && padded(layout, fields) === info ? fields : info };
}

export function packXt({ type, name, rev = 0, info }: Record<string, unknown>): InstructionData<'match'> {
  if (info === undefined) throw badInput("an xt statement needs 'info', which nft's own listing lacks");
  const head = { name: name as string, rev: rev as number };
  if (typeof info === 'string') return { ...head, info };
  const layouts = XT[`${type} ${name} ${rev}`];
  if (layouts === undefined)
    throw invalid(`hex for 'info', since the struct of ${name}, revision ${rev}, is not known`, info);
  return inField('info', () => {
    const layout = layouts[(info as Record<string, unknown> | null)?.rangesize === undefined ? layouts.length - 1 : 0];
    return { ...head, info: padded(layout, info as object) };
  });
}
