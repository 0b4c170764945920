// The requests about one entry. Each has a whole tuple: to the kernel, a delete without one is a flush.
import {
  badInput,
  be32,
  type Builder,
  checkKeys,
  decode,
  encode,
  inField,
  type Input,
  ipAddress,
  outOfRange,
  within,
} from '../codec/internal';
import { IPS } from '../common';
import { canonical, CREATE, type Operation, type Refusal, requestOf, requireFields, type Verb } from '../core';
import { ERRNO } from '../socket';
import { IPCTNL_MSG_CT } from './constants';
import {
  type ConntrackEntry,
  type ConntrackTuple,
  entry,
  message,
  protocol,
  status,
  tcpFlags,
  typeOf,
  type WireTuple,
} from './schema';
import { OPTIONAL_TRACKERS, requireTracker } from './trackers';

type EntryInput = Input<typeof entry>;
type MessageInput = Input<typeof message>;
type ProtocolInput = Input<typeof protocol>;

/** What identifies an entry: its protocol, the whole tuple of either direction, and its zone unless that is 0. */
export type ConntrackKey = {
  /** The transport protocol, such as `'tcp'`. */
  protocol: ProtocolInput;
  /** The conntrack zone. By default 0. */
  zone?: number;
  /** With it, `del` spares a later connection that has the same tuple. */
  id?: number;
} & (
  | {
      /** The addresses and ports of the packets that began the connection. */
      orig: ConntrackTuple;
      /** The addresses and ports of the answers, after any NAT. */
      reply?: ConntrackTuple;
    }
  | {
      /** The addresses and ports of the packets that began the connection. */
      orig?: undefined;
      /** The addresses and ports of the answers, after any NAT. */
      reply: ConntrackTuple;
    }
);

/** An entry to add. By default `reply` mirrors `orig`. */
export type ConntrackInput = Omit<EntryInput, 'protocol' | 'orig' | 'reply'> & {
  /** The transport protocol, such as `'tcp'`. */
  protocol: ProtocolInput;
  /** The addresses and ports of the packets that began the connection. */
  orig: ConntrackTuple;
  /** The addresses and ports of the answers, after any NAT. */
  reply?: ConntrackTuple;
};

/** A mark, or some of its bits. */
export type Mark =
  | number
  | {
      /** The bits of the mark. */
      value: number;
      /** Which bits of the mark are meant. */
      mask: number;
    };

const CHANGEABLE = ['timeout', 'status', 'tcp', 'sctp', 'helper', 'labels'] as const;

/** What can be changed in an entry. The flags in `status` are added: the kernel clears none, and sets most only itself. */
export type ConntrackChanges = Pick<EntryInput, (typeof CHANGEABLE)[number]> & {
  /** The connection's mark, or some of its bits. */
  mark?: Mark;
};

const TUPLE_KEYS = ['src', 'dst', 'sport', 'dport', 'type', 'code', 'id', 'zone'];
const PORTS = ['sport', 'dport'] as const;
const ICMP = ['type', 'code', 'id'] as const;
const TRANSPORT_KEYS = [...PORTS, ...ICMP];
const KEYS_OF: Partial<Record<ProtocolInput, readonly (keyof ConntrackTuple)[]>> = {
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

/** Checks that a tuple has the fields of its protocol and no others. */
export function wholeTuple(tuple: ConntrackTuple, protocol: ProtocolInput): WireTuple {
  checkKeys(tuple, TUPLE_KEYS);
  const isPortless = OPTIONAL_TRACKERS.includes(protocol) && (tuple.sport ?? tuple.dport) === undefined;
  const keys = isPortless ? [] : (KEYS_OF[protocol] ?? []);
  requireFields(tuple, 'src', 'dst', ...keys);
  // The kernel would ignore it, and find an entry that the caller did not mean.
  const stray = TRANSPORT_KEYS.find((key) => tuple[key] !== undefined && !keys.includes(key));
  if (stray !== undefined) throw within(stray, badInput(`protocol ${protocol} has no such field`));
  return { ...tuple, protocol };
}

function protocolOf(key: ConntrackKey): ProtocolInput {
  requireFields(key, 'protocol');
  checkKeys(key, entry.plan.keys);
  const given = key.protocol;
  return KEYS_OF[given] instanceof Array ? given : inField('protocol', () => canonical(protocol, given));
}

/** The family that an address would have, were it well formed. */
export function familyOf(address: unknown): 'inet' | 'inet6' {
  return String(address).includes(':') ? 'inet6' : 'inet';
}

function identify(key: ConntrackKey): MessageInput {
  const protocol = protocolOf(key);
  const direction = key.orig === undefined && key.reply !== undefined ? 'reply' : 'orig';
  requireFields(key, direction);
  const tuple = inField(direction, () => wholeTuple(key[direction] as ConntrackTuple, protocol));
  return { family: (key as EntryInput).family ?? familyOf(tuple.src), [direction]: tuple, zone: key.zone };
}

const tupleOf = ({ orig, reply }: MessageInput): WireTuple => orig ?? reply ?? {};

function mirror({ src, dst, sport, dport, type, code, id, protocol }: WireTuple): WireTuple {
  const answer = type === undefined ? undefined : (ANSWERS[type] ?? type);
  return { src: dst, dst: src, sport: dport, dport: sport, type: answer, code, id, protocol };
}

/** The bits of a status. */
export function statusBits(flags: NonNullable<EntryInput['status']>): number {
  return inField('status', () => decode(be32, encode(status, flags)));
}

/** The bits of a direction's TCP flags. */
export function tcpFlagBits(flags: Input<typeof tcpFlags>): number {
  return encode(tcpFlags, flags)[0];
}

const LABEL_DIGITS = [8, 16, 24, 32];

/** Refuses what the kernel would ignore, or refuse only after it has applied other fields. */
function checkSettings({ tcp, sctp, labels }: ConntrackChanges, { protocol, sport }: WireTuple): void {
  if (tcp !== undefined && protocol !== 'tcp') throw within('tcp', badInput(`protocol ${protocol} has no such field`));
  if (sctp !== undefined && (protocol !== 'sctp' || sport === undefined)) {
    throw within('sctp', badInput('is for SCTP flows with ports'));
  }
  if (labels !== undefined && labels !== '' && !LABEL_DIGITS.includes(labels.length)) {
    throw within('labels', outOfRange('8, 16, 24 or 32 hex digits', labels));
  }
}

/** The reply tuple before the translations that `status` names. */
function untranslated(orig: WireTuple, reply: WireTuple, status: number): WireTuple {
  const { src, sport, dst, dport, id } = mirror(orig);
  return { ...reply, ...(status & IPS.SRC_NAT && { dst, dport, id }), ...(status & IPS.DST_NAT && { src, sport }) };
}

function writeNew(out: Builder, input: ConntrackInput): void {
  const protocol = protocolOf(input);
  requireFields(input, 'orig', 'timeout');
  const { orig: givenOrig, reply: givenReply } = input;
  const orig = inField('orig', () => wholeTuple(givenOrig, protocol));
  const reply = givenReply === undefined ? mirror(orig) : inField('reply', () => wholeTuple(givenReply, protocol));
  const fields: MessageInput = { ...input, family: input.family ?? familyOf(orig.src), orig, reply, id: undefined };
  if (input.status !== undefined) {
    // The kernel refuses a status in which these three differ from those of the new entry.
    const bits = statusBits(input.status);
    fields.status = ((bits & ~(IPS.EXPECTED | IPS.DYING)) | IPS.CONFIRMED) >>> 0;
    if (bits & (IPS.SRC_NAT | IPS.DST_NAT)) {
      // It translates packets only if it has itself made the reply tuple from the mirror image.
      for (const key of ['src', 'dst'] as const) inField(`reply.${key}`, () => encode(ipAddress, reply[key] as string));
      fields.reply = untranslated(orig, reply, bits);
      if (bits & IPS.SRC_NAT) fields.srcNat = { address: reply.dst, port: reply.dport ?? reply.id };
      if (bits & IPS.DST_NAT) fields.dstNat = { address: reply.src, port: reply.sport };
    }
  }
  message.write(out, fields);
  checkSettings(input, orig);
  requireTracker(out, orig);
}

/** The attributes of a mark. */
export function markFields(mark: Mark): { mark: number; markMask?: number } {
  if (typeof mark !== 'object') return { mark: canonical(be32, mark) };
  checkKeys(mark, ['value', 'mask']);
  requireFields(mark, 'value', 'mask');
  const [value, markMask] = (['value', 'mask'] as const).map((key) => inField(key, () => canonical(be32, mark[key])));
  return { mark: (value & markMask) >>> 0, markMask };
}

export function subject(key: ConntrackKey): string {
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
  request: requestOf(message, (out, key) => {
    const identity = identify(key);
    message.write(out, { ...identity, id: key.id });
    // The id tells one flow from another even where the kernel ignores the ports.
    if (key.id === undefined) requireTracker(out, tupleOf(identity));
  }),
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

export const LABELS_NEED = 'an entry has room for labels only if it was made while some rule used them';

function setHint({ errno }: Refusal, { changes }: { changes: ConntrackChanges }): string | undefined {
  if (errno === -ERRNO.ENOSPC) return LABELS_NEED;
  if (errno === -ERRNO.EPERM && changes.timeout !== undefined) {
    return "it needs CAP_NET_ADMIN, and an entry without the status 'fixed_timeout'";
  }
  const isAboutHelper = changes.helper !== undefined && (errno === -ERRNO.EBUSY || errno === -ERRNO.EOPNOTSUPP);
  return isAboutHelper ? "an entry's helper can only be removed, and not if another entry expected it" : undefined;
}

export const set: Operation<{ key: ConntrackKey; changes: ConntrackChanges }> = {
  name: 'conntrack.set',
  type: typeOf(IPCTNL_MSG_CT.NEW),
  request: requestOf(message, (out, { key, changes }) => {
    checkKeys(changes, [...CHANGEABLE, 'mark']);
    const { mark, ...rest } = changes;
    const identity = identify(key);
    message.write(out, { ...identity, ...rest, ...(mark !== undefined && inField('mark', () => markFields(mark))) });
    checkSettings(changes, tupleOf(identity));
    requireTracker(out, tupleOf(identity));
  }),
  subject: ({ key }) => subject(key),
  hint: setHint,
};
