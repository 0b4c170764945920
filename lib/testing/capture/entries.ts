// The recording format: how each call of a channel or its receiver is a packet. docs/testing.md describes it.
import { eachElement, invalid, type Message, NLMSG, parseMessages, show } from '../../codec/internal';
import { encodeMessage, type SerializedError } from '../../remote/internal';
import { type ChannelOptions, checkUint, NETLINK } from '../../socket';
import { PACKET } from './constants';
import type { Packet } from './pcap';

export const FORMAT = 'nlkit recording';
export const VERSION = 1;

/** What happened on a channel besides datagrams. */
export type Note =
  | { note: 'start'; format: string; version: number; readsBack?: boolean; readsRoutesBack?: boolean }
  | ({ note: 'open' } & ChannelOptions)
  | { note: 'overflow' }
  | { note: 'sendFailed'; seq: number; error: SerializedError }
  | { note: 'failed'; error: SerializedError };

/** A datagram, or a part of one that is too large for a packet. */
export interface Traffic {
  readonly note?: undefined;
  readonly sent: boolean;
  readonly protocol: number;
  readonly data: Buffer;
  readonly group: number;
  readonly writes: boolean;
  /** Its payloads were left out. */
  readonly withheld: boolean;
}

export type RecordingEntry = (Note | Traffic) & { readonly channel: number };

const Flag = { WRITES: 1, WITHHELD: 2 };

export function packetOf(entry: RecordingEntry, time: number): Packet {
  const address = Buffer.alloc(8);
  address.writeUInt32BE(entry.channel);
  if (entry.note !== undefined) {
    // As a NOOP, which any reader of netlink skips. JSON takes spaces as padding.
    const text = Buffer.from(JSON.stringify({ ...entry, channel: undefined }));
    const payload = Buffer.concat([text, Buffer.alloc(-text.length & 3, ' ')]);
    const data = encodeMessage({ type: NLMSG.NOOP, flags: 0, seq: 0, port: 0, payload });
    return { time, packetType: PACKET.LOOPBACK, address, protocol: NETLINK.USERSOCK, data };
  }
  const { sent, protocol, data, group, writes, withheld } = entry;
  address[4] = (writes ? Flag.WRITES : 0) | (withheld ? Flag.WITHHELD : 0);
  address.writeUIntBE(group, 5, 3);
  return { time, packetType: sent ? PACKET.KERNEL : PACKET.USER, address, protocol, data };
}

/** The error for a capture that cannot be used. */
export function badRecording(message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { code: 'ERR_NETLINK_RECORDING' });
}

function noteIn(data: Buffer): Note {
  try {
    const note = JSON.parse(data.toString('utf8', NLMSG.HDRLEN)) as Note;
    if (typeof note?.note !== 'string') throw invalid('a note', note);
    if (note.note === 'open') {
      checkUint(note.protocol, 0, 31);
      for (const groups of [note.groups, note.optionalGroups]) eachElement(groups ?? [], (one) => checkUint(one, 1));
    }
    return note;
  } catch (cause) {
    throw badRecording('one of its notes is damaged', { cause });
  }
}

export function entryOf({ packetType, address, protocol, data }: Packet): RecordingEntry {
  const channel = address.readUInt32BE();
  if (packetType === PACKET.LOOPBACK) return { ...noteIn(data), channel };
  const [writes, withheld] = [(address[4] & Flag.WRITES) !== 0, (address[4] & Flag.WITHHELD) !== 0];
  const group = address.readUIntBE(5, 3);
  return { channel, sent: packetType === PACKET.KERNEL, protocol, data, group, writes, withheld };
}

/** Whether this first packet starts a recording. Throws for one of a version that we cannot read. */
export function startsRecording(packet: Packet): boolean {
  if (packet.packetType !== PACKET.LOOPBACK || !packet.data.includes(FORMAT)) return false;
  const { version } = entryOf(packet) as { version?: unknown };
  if (version === VERSION) return true;
  throw badRecording(
    `the recording is of version ${show(version)}, and this release of nlkit reads version ${VERSION}`,
  );
}

/** The messages of a datagram, or `undefined` for one that is framed in another way, as a uevent is. */
export function messagesIn(datagram: Buffer): Message[] | undefined {
  try {
    return parseMessages(datagram);
  } catch {
    return undefined;
  }
}
