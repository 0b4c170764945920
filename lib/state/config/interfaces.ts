// Checks one entry of `interfaces`.
import {
  boolean,
  decode,
  encode,
  type Fields,
  invalid,
  mac,
  u32,
  u8,
  unknownWord,
  withBuilder,
  writePrefix,
} from '../../codec/internal';
import { deviceName } from '../../core';
import { link, linkKinds, qdisc as table, qdiscOptions } from '../../route/internal';
import { isDeclarable } from './link-kinds';
import { checkFields, listOf, oneOf, refuse, writes } from './fields';
import type { InterfaceConfig } from './types';
import { checkWireGuard } from './wireguard';

export const switched = writes(boolean(u8));

/** A MAC address as the kernel lists it. */
export const canonicalMac = (text: string): string => decode(mac, encode(mac, text));

function name(value: string): void {
  writes(deviceName)(value);
  // The kernel refuses the first few, and takes % for a pattern to number. In a set, * would match other names.
  if (/[\s/:%*"\\]|^\.\.?$/.test(value)) throw invalid('a device name', value);
}

export function zone(value: string): void {
  if (typeof value !== 'string' || !/^[A-Za-z]\w{0,63}$/.test(value))
    throw invalid('a name of letters, digits and _', value);
}

function address(value: string): void {
  withBuilder((out) => writePrefix(out, value));
  if (!value.includes('/')) throw invalid("an address with its prefix length, such as '192.0.2.1/24'", value);
}

// Left to the kernel, a mistyped kind would be refused only after the link of that name was deleted to make room.
function kind(value: string): void {
  if (!isDeclarable(value)) throw unknownWord('kind', value, Object.keys(linkKinds.tables).filter(isDeclarable));
}

function unicastMac(value: string): void {
  const bytes = encode(mac, value);
  if (bytes[0] & 1 || bytes.every((byte) => byte === 0)) throw invalid('a unicast MAC address', value);
}

function qdisc(value: Fields): void {
  const kinds = Object.keys(qdiscOptions).filter((one) => one !== 'ingress' && one !== 'clsact');
  checkFields(value, { kind: oneOf(...kinds), options: () => {} }, ['kind']);
  writes(table)({ options: {}, ...value });
}

export function checkInterface(entry: InterfaceConfig): void {
  const checks = {
    name,
    match: (value: unknown) => checkFields(value, { mac: unicastMac }, ['mac']),
    kind,
    data: () => {},
    link: name,
    peer: name,
    master: name,
    mtu: writes(u32),
    mac: unicastMac,
    state: oneOf('up', 'down'),
    forwarding: switched,
    ipv6_forwarding: switched,
    accept_ra: switched,
    dhcp: switched,
    address,
    addresses: listOf(address),
    nftables_zone: zone,
    wireguard: checkWireGuard,
    qdisc,
  };
  checkFields(entry, checks, ['name']);
  for (const key of ['data', 'link', 'peer'] as const) {
    if (entry[key] !== undefined && entry.kind === undefined) refuse(key, "needs 'kind'");
  }
  if (entry.data !== undefined) writes(link)({ kind: entry.kind, data: entry.data });
  if ((entry.kind === 'veth') !== (entry.peer !== undefined)) refuse('peer', 'is for a veth, which needs one');
  if (entry.peer === entry.name) refuse('peer', 'must differ from the name');
  if (entry.match !== undefined && entry.kind !== undefined) refuse('match', "is for a device with no 'kind'");
  if (entry.wireguard !== undefined && entry.kind !== 'wireguard') refuse('wireguard', "needs the kind 'wireguard'");
}
