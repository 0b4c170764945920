// The writes of the multicast database, and the looks that keep each to the one entry that it names.
import { badInput, type Builder, inField, show, within } from '../../codec/internal';
import { canonical, type Device, deviceIndex, NetlinkError, requireFields, type Resolver } from '../../core';
import { AF, ERRNO } from '../../socket';
import { bridgeOf } from '../bridge/links';
import { protocol } from '../fields';
import { MCAST } from './constants';
import { brPortMsg, isMac, type MdbInput, mdbRequest } from './mdb-schema';

export function subject({ group, source, dev, vlan, dst }: MdbInput): string {
  return `${group}${source ? ` from ${source}` : ''} on ${dev}${vlan ? ` in VLAN ${vlan}` : ''}${dst ? ` to ${dst}` : ''}`;
}

/** Gives the index of a port's bridge, if that can take the entry. The key is JSON, so that it is looked up once. */
const bridgeFor: Resolver<string> = {
  async resolve(call, key) {
    const { dev, master, hasVlan } = JSON.parse(key) as { dev: Device; master?: Device; hasVlan: boolean };
    if (master !== undefined && !call.client.transport.readsBack) return await deviceIndex(call, master);
    const refusal = (text: string, errno = ERRNO.EINVAL): Error =>
      new NetlinkError({ operation: call.name, errno: -errno, text });
    const bridge = await bridgeOf(call, dev);
    if (bridge === undefined)
      throw refusal(`${dev} is no bridge or port of one; a VXLAN device's own entry needs 'dst'`);
    if (master !== undefined && (await deviceIndex(call, master)) !== bridge.index) {
      throw refusal(`${dev} is not a port of ${master}`);
    }
    if (!bridge.up) throw refusal(`${bridge.name} is down`, ERRNO.ENETDOWN);
    if (bridge.data.mcastSnooping === false) throw refusal(`${bridge.name} does not snoop multicast`);
    // The kernel would write to each VLAN of the port, and report only one of the results.
    if (bridge.data.vlanFiltering && !hasVlan) throw refusal(`${bridge.name} filters by VLAN, so 'vlan' is required`);
    return bridge.index;
  },
};

const TUNNEL_FIELDS = ['port', 'vni', 'srcVni', 'via'] as const;

/** Checks the input as a whole. Its fields are checked as they are written. */
function check(input: MdbInput): void {
  requireFields(input, 'dev', 'group');
  if (input.dst === undefined) {
    const stray = TUNNEL_FIELDS.find((key) => input[key] !== undefined);
    if (stray) throw within(stray, badInput("is for a VXLAN device's own table, which needs 'dst'"));
  } else if (input.master !== undefined && input.master !== input.dev) {
    throw within('master', badInput("an entry with 'dst' is in the table of the VXLAN device itself"));
  }
  if (input.source !== undefined && (isMac(input.group) || isV6(input.source) !== isV6(input.group))) {
    throw within('source', badInput(`${show(input.source)} is not of the same family as the group`));
  }
}

const isV6 = (address: string): boolean => String(address).includes(':');

function write(out: Builder, fields: MdbInput): void {
  const { dev, master, vlan, dst } = fields;
  mdbRequest.write(out, { ...fields, family: AF.BRIDGE, master: dst === undefined ? master : dev });
  if (dst !== undefined) return;
  mdbRequest.write(out.reset(out.base), { ...fields, family: AF.BRIDGE, master: 0 });
  const key = JSON.stringify({ dev, master, hasVlan: vlan !== undefined });
  out.patch(out.base + brPortMsg.offsetOf('master'), () => out.refer(bridgeFor, key));
}

/** Writes an entry, without the values that the kernel assumes: it refuses to be given some, and Linux 6.1 all. */
export function writeEntry(out: Builder, input: MdbInput): void {
  check(input);
  const { group, source, sources, dst, flags } = input;
  if (Array.isArray(flags) && flags.includes('blocked')) {
    throw within(
      'flags',
      badInput("a 'blocked' entry is made by excluding its source from the entry for every source"),
    );
  }
  const hasSources = sources !== undefined && sources?.length !== 0;
  const usualModes: unknown[] = source === undefined ? ['exclude', MCAST.EXCLUDE] : ['include', MCAST.INCLUDE];
  const origin = inField('protocol', () => canonical(protocol, input.protocol ?? 'static'));
  write(out, {
    ...input,
    state: input.state ?? (dst !== undefined || isMac(group) ? 'permanent' : 'temp'),
    mode: hasSources ? (input.mode ?? 'exclude') : usualModes.includes(input.mode) ? undefined : input.mode,
    // The kernel puts each source before the last.
    sources: !hasSources ? undefined : Array.isArray(sources) ? sources.toReversed() : sources,
    // Only the kernel itself may say that it learnt an entry.
    protocol: origin === 'static' || origin === 'kernel' ? undefined : origin,
  });
}

/** Checks the whole input, but writes only what identifies the entry. */
export function writeKey(out: Builder, input: MdbInput): void {
  check(input);
  mdbRequest.write(out, input);
  const { master, dev, group, source, vlan, dst, srcVni } = input;
  write(out.reset(out.base), { master, dev, group, source, vlan, dst, srcVni });
}
