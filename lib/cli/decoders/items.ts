// The items of `nlkit decode`'s output, from a capture or a hex dump.
import { LITTLE } from '../../codec/internal';
import { ARPHRD } from '../../route/internal';
import { protocolName } from '../../socket';
import { badRecording, type Capture, COOKED_SIZE, entryOf, startsRecording } from '../../testing/internal';
import type { Described, Describer } from './messages';

/** One item of the output. `packet` counts as Wireshark does in a capture of netlink alone. */
export type DecodedItem = Described & {
  packet: number;
  time?: string;
  protocol?: string | number;
  socket?: number;
  group?: number;
  withheld?: boolean;
};

export function* captured({ native, packets }: Capture, describer: Describer, only?: number): Generator<DecodedItem> {
  if (!native) throw badRecording('it was captured on a machine of another byte order, and must be decoded on one');
  let [packet, isRecording] = [0, false];
  for (const each of packets) {
    if (++packet === 1) isRecording = startsRecording(each);
    const entry = isRecording ? entryOf(each) : undefined;
    const place = { packet, time: new Date(each.time).toJSON() ?? undefined, socket: entry?.channel || undefined };
    if (entry?.note !== undefined) {
      const { note, channel: _, ...value } = entry;
      if (only === undefined) yield { ...place, name: `(${note})`, value };
    } else if ((only ?? each.protocol) === each.protocol) {
      const more = {
        protocol: protocolName(each.protocol),
        group: entry?.group || undefined,
        withheld: entry?.withheld || undefined,
      };
      for (const message of describer.describe(each.protocol, each.data)) yield { ...place, ...more, ...message };
    }
  }
}

/** A dump of a captured packet starts with its "cooked" header, which names the protocol. */
function withoutCookedHeader(datagram: Buffer, protocol: number): { protocol: number; data: Buffer } {
  // Read as a message's length, these bytes would be more than a datagram has, unless it is big-endian and 824 bytes long.
  const isCooked =
    datagram.length >= COOKED_SIZE &&
    datagram.readUInt16BE(2) === ARPHRD.NETLINK &&
    (LITTLE || datagram.readUInt32BE(0) !== ARPHRD.NETLINK);
  return isCooked
    ? { protocol: datagram.readUInt16BE(COOKED_SIZE - 2), data: datagram.subarray(COOKED_SIZE) }
    : { protocol, data: datagram };
}

export function* dumped(datagrams: Buffer[], describer: Describer, usual: number): Generator<DecodedItem> {
  for (const [index, datagram] of datagrams.entries()) {
    const { protocol, data } = withoutCookedHeader(datagram, usual);
    for (const message of describer.describe(protocol, data)) {
      yield { packet: index + 1, protocol: protocolName(protocol), ...message };
    }
  }
}
