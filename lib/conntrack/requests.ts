// The requests about one entry. Each has a whole tuple: to the kernel, a delete without one is a flush.
import { ipAddress } from '../codec/addresses';
import type { Builder } from '../codec/builder';
import { badInput, checkKeys, inField, within } from '../codec/errors';
import { be32 } from '../codec/numbers';
import { decode, encode, type Input } from '../codec/type';
import { canonical } from '../core/matching';
import type { Operation } from '../core/operation';
import type { Verb } from '../core/resource';
import { CREATE, requestOf, requireFields } from '../core/verbs';
import { IPCTNL_MSG_CT, IPS } from './constants';
import {
  type ConntrackEntry,
  type ConntrackTuple,
  entry,
  message,
  protocol,
  status,
  typeOf,
  type WireTuple,
} from './schema';

type Fields = Input<typeof entry>;
type Message = Input<typeof message>;
type Protocol = Input<typeof protocol>;

/** What identifies an entry: its protocol, the whole tuple of either direction, and its zone unless that is 0. */
export type ConntrackKey = {
  protocol: Protocol;
  zone?: number;
  /** With it, `del` spares a later connection that has the same tuple. */
  id?: number;
} & ({ orig: ConntrackTuple; reply?: ConntrackTuple } | { orig?: undefined; reply: ConntrackTuple });

/** An entry to add. By default `reply` mirrors `orig`. */
export type ConntrackInput = Omit<Fields, 'protocol' | 'orig' | 'reply'> & {
  protocol: Protocol;
  orig: ConntrackTuple;
  reply?: ConntrackTuple;
};

/** A mark, or some of its bits. */
export type Mark = number | { value: number; mask: number };

const CHANGEABLE = ['timeout', 'status', 'tcp', 'sctp', 'helper', 'labels'] as const;

/** What can be changed in an entry. The flags in `status` are added: the kernel clears none. */
export type ConntrackChanges = Pick<Fields, (typeof CHANGEABLE)[number]> & { mark?: Mark };

const TUPLE_KEYS = ['src', 'dst', 'sport', 'dport', 'type', 'code', 'id', 'zone'];
const PORTS = ['sport', 'dport'] as const;
const ICMP = ['type', 'code', 'id'] as const;
const TRANSPORT_KEYS = [...PORTS, ...ICMP];
const KEYS_OF: Partial<Record<Protocol, readonly (keyof ConntrackTuple)[]>> = {
  tcp: PORTS,
  udp: PORTS,
  udplite: PORTS,
  sctp: PORTS,
  dccp: PORTS,
  gre: PORTS,
  icmp: ICMP,
  icmpv6: ICMP,
};

/** The ICMP type that answers each one that starts a connection: echo, timestamp, information, mask; and IPv6's. */
const ANSWERS: Partial<Record<number, number>> = { 8: 0, 13: 14, 15: 16, 17: 18, 128: 129, 139: 140 };

function wholeTuple(tuple: ConntrackTuple, protocol: Protocol): WireTuple {
  checkKeys(tuple, TUPLE_KEYS);
  const keys = KEYS_OF[protocol] ?? [];
  requireFields(tuple, 'src', 'dst', ...keys);
  // The kernel would ignore it, and find an entry that the caller did not mean.
  const stray = TRANSPORT_KEYS.find((key) => tuple[key] !== undefined && !keys.includes(key));
  if (stray !== undefined) throw within(stray, badInput(`protocol ${protocol} has no such field`));
  return { ...tuple, protocol };
}

function protocolOf(key: ConntrackKey): Protocol {
  requireFields(key, 'protocol');
  checkKeys(key, entry.plan.keys);
  const given = key.protocol;
  return KEYS_OF[given] instanceof Array ? given : inField('protocol', () => canonical(protocol, given));
}

/** The family that an address would have, were it well formed. */
export function familyOf(address: unknown): 'inet' | 'inet6' {
  return String(address).includes(':') ? 'inet6' : 'inet';
}

function identify(key: ConntrackKey): Message {
  const protocol = protocolOf(key);
  const direction = key.orig === undefined && key.reply !== undefined ? 'reply' : 'orig';
  requireFields(key, direction);
  const tuple = inField(direction, () => wholeTuple(key[direction] as ConntrackTuple, protocol));
  return { family: (key as Fields).family ?? familyOf(tuple.src), [direction]: tuple, zone: key.zone };
}

function mirror({ src, dst, sport, dport, type, code, id, protocol }: WireTuple): WireTuple {
  const answer = type === undefined ? undefined : (ANSWERS[type] ?? type);
  return { src: dst, dst: src, sport: dport, dport: sport, type: answer, code, id, protocol };
}

/** The bits of a status. */
export function statusBits(flags: NonNullable<Fields['status']>): number {
  return inField('status', () => decode(be32, encode(status, flags)));
}

function writeNew(out: Builder, input: ConntrackInput): void {
  const protocol = protocolOf(input);
  requireFields(input, 'orig', 'timeout');
  const { orig: givenOrig, reply: givenReply } = input;
  const orig = inField('orig', () => wholeTuple(givenOrig, protocol));
  const reply = givenReply === undefined ? mirror(orig) : inField('reply', () => wholeTuple(givenReply, protocol));
  const fields: Message = { ...input, family: input.family ?? familyOf(orig.src), orig, reply, id: undefined };
  if (input.status !== undefined) {
    // The kernel refuses a status in which these three differ from those of the new entry.
    const bits = statusBits(input.status);
    fields.status = ((bits & ~(IPS.EXPECTED | IPS.DYING)) | IPS.CONFIRMED) >>> 0;
    if (bits & (IPS.SRC_NAT | IPS.DST_NAT)) {
      // It translates packets only if it has itself made the reply tuple from the mirror image.
      for (const key of ['src', 'dst'] as const) inField(`reply.${key}`, () => encode(ipAddress, reply[key] as string));
      fields.reply = { ...mirror(orig), zone: reply.zone };
      if (bits & IPS.SRC_NAT) fields.srcNat = { address: reply.dst, port: reply.dport ?? reply.id };
      if (bits & IPS.DST_NAT) fields.dstNat = { address: reply.src, port: reply.sport };
    }
  }
  message.write(out, fields);
}

/** The attributes of a mark. */
export function markFields(mark: Mark): { mark: number; markMask?: number } {
  if (typeof mark !== 'object') return { mark: canonical(be32, mark) };
  checkKeys(mark, ['value', 'mask']);
  requireFields(mark, 'value', 'mask');
  const [value, markMask] = (['value', 'mask'] as const).map((key) => inField(key, () => canonical(be32, mark[key])));
  return { mark: (value & markMask) >>> 0, markMask };
}

function subject(key: ConntrackKey): string {
  const { src, dst, sport, dport } = key.orig ?? key.reply;
  return sport === undefined ? `${key.protocol} ${src} > ${dst}` : `${key.protocol} ${src} ${sport} > ${dst} ${dport}`;
}

export const add: Verb<ConntrackInput> = {
  type: typeOf(IPCTNL_MSG_CT.NEW),
  flags: CREATE,
  request: requestOf(message, writeNew),
  subject,
};

export const del: Verb<ConntrackKey> = {
  type: typeOf(IPCTNL_MSG_CT.DELETE),
  request: requestOf(message, (out, key) => message.write(out, { ...identify(key), id: key.id })),
  subject,
};

export const get: Operation<ConntrackKey, ConntrackEntry> = {
  name: 'conntrack.get',
  type: typeOf(IPCTNL_MSG_CT.GET),
  request: requestOf(message, (out, key) => message.write(out, identify(key))),
  reply: entry,
  ends: 'reply',
  readOnly: true,
  subject,
};

export const resetCounters = {
  ...get,
  name: 'conntrack.resetCounters',
  type: typeOf(IPCTNL_MSG_CT.GET_CTRZERO),
  readOnly: false,
};

export const set: Operation<{ key: ConntrackKey; changes: ConntrackChanges }> = {
  name: 'conntrack.set',
  type: typeOf(IPCTNL_MSG_CT.NEW),
  request: requestOf(message, (out, { key, changes }) => {
    checkKeys(changes, [...CHANGEABLE, 'mark']);
    const { mark, ...rest } = changes;
    message.write(out, {
      ...identify(key),
      ...rest,
      ...(mark !== undefined && inField('mark', () => markFields(mark))),
    });
  }),
  subject: ({ key }) => subject(key),
};
