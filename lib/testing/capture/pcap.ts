// Netlink packets in capture files: pcap (pcap-savefile(5)) and, for reading, pcapng.
import { DecodeError, type Endian, isLittle, Reader, Writer } from '../../codec/internal';
import { ARPHRD } from '../../route/internal';

/** One datagram, and what the "cooked" header before it says. */
export interface Packet {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** A `PACKET_*` number of linux/if_packet.h. */
  readonly packetType: number;
  /** Eight bytes that netlink has no use for. */
  readonly address: Buffer;
  readonly protocol: number;
  readonly data: Buffer;
}

/** The largest packet that Wireshark and tcpdump read. */
export const SNAPLEN = 262144;
export const COOKED_SIZE = 16;

const MAGIC_MICROSECONDS = 0xa1b2c3d4;
const MAGIC_NANOSECONDS = 0xa1b23c4d;
const LINKTYPE = { LINUX_SLL: 113, NETLINK: 253, LINUX_SLL2: 276 };
const BLOCK = { SECTION: 0x0a0d0d0a, INTERFACE: 1, PACKET: 6 };
const SECTION_MAGIC = 0x1a2b3c4d;
const OPTION_TIME_RESOLUTION = 9;

export function pcapHeader(): Buffer {
  return new Writer().u32(MAGIC_MICROSECONDS).u16(2).u16(4).u32(0).u32(0).u32(SNAPLEN).u32(LINKTYPE.NETLINK).toBuffer();
}

export function pcapRecord({ time, packetType, address, protocol, data }: Packet): Buffer {
  const size = COOKED_SIZE + data.length;
  const out = new Writer('native', 16 + size);
  out.u32(Math.floor(time / 1000)).u32(Math.floor((time % 1000) * 1000));
  out.u32(size).u32(size);
  out.u16(packetType, 'big').u16(ARPHRD.NETLINK, 'big').u16(0).bytes(address).u16(protocol, 'big');
  return out.bytes(data).toBuffer();
}

/** The packet, unless it is from another kind of device. */
function* cooked(linkType: number, time: number, reader: Reader): Generator<Packet> {
  let packetType, device, address, protocol;
  if (linkType === LINKTYPE.LINUX_SLL2) {
    [protocol, device, packetType] = [reader.u16('big'), reader.skip(6).u16('big'), reader.u8()];
    address = reader.skip(1).bytes(8);
  } else if (linkType === LINKTYPE.NETLINK || linkType === LINKTYPE.LINUX_SLL) {
    [packetType, device] = [reader.u16('big'), reader.u16('big')];
    [address, protocol] = [reader.skip(2).bytes(8), reader.u16('big')];
  } else {
    return;
  }
  if (device === ARPHRD.NETLINK) yield { time, packetType, address, protocol, data: reader.bytes() };
}

function orderOf(bytes: Buffer, offset: number, ...magics: number[]): Endian | undefined {
  if (bytes.length < offset + 4) return undefined;
  if (magics.includes(bytes.readUInt32LE(offset))) return 'little';
  return magics.includes(bytes.readUInt32BE(offset)) ? 'big' : undefined;
}

function* pcapPackets(reader: Reader): Generator<Packet> {
  const perMs = reader.u32() === MAGIC_NANOSECONDS ? 1e6 : 1e3;
  const linkType = reader.skip(16).u32() & 0xffff;
  if (!Object.values(LINKTYPE).includes(linkType)) {
    throw new DecodeError(`a capture of link type ${linkType}, where netlink's is ${LINKTYPE.NETLINK},`, 20);
  }
  while (reader.remaining > 0) {
    const time = reader.u32() * 1000 + reader.u32() / perMs;
    const size = reader.u32();
    yield* cooked(linkType, time, reader.skip(4).sub(size));
  }
}

function interfaceOf(block: Reader): { linkType: number; perMs: number } {
  const linkType = block.u16();
  let perMs = 1e3;
  for (block.skip(6); block.remaining >= 4; block.align()) {
    const [code, value] = [block.u16(), block.bytes(block.u16())];
    if (code === OPTION_TIME_RESOLUTION) perMs = (value[0] & 0x80 ? 2 : 10) ** (value[0] & 0x7f) / 1000;
  }
  return { linkType, perMs };
}

function* pcapngPackets(reader: Reader): Generator<Packet> {
  let interfaces: ReturnType<typeof interfaceOf>[] = [];
  while (reader.remaining > 0) {
    const at = reader.offset;
    const [type, size] = [reader.u32(), reader.u32()];
    if (size < 12) throw new DecodeError(`a block of ${size} bytes`, at);
    const block = reader.sub(size - 12);
    reader.skip(4);
    if (type === BLOCK.SECTION) interfaces = [];
    if (type === BLOCK.INTERFACE) interfaces.push(interfaceOf(block));
    if (type !== BLOCK.PACKET) continue;
    const source = interfaces.at(block.u32());
    if (source === undefined) throw new DecodeError('a packet from an interface that was not described', at);
    const time = (block.u32() * 2 ** 32 + block.u32()) / source.perMs;
    const captured = block.u32();
    yield* cooked(source.linkType, time, block.skip(4).sub(captured));
  }
}

/** A capture file. Its packets are read as they are taken, so that one that is cut short gives those before the cut. */
export interface Capture {
  /** Whether it was written on a machine of this one's byte order. */
  readonly native: boolean;
  readonly packets: Generator<Packet>;
}

/** Gives `undefined` for bytes that are neither pcap nor pcapng. */
export function readCapture(bytes: Buffer): Capture | undefined {
  const isNext = orderOf(bytes, 0, BLOCK.SECTION) !== undefined;
  const order = isNext ? orderOf(bytes, 8, SECTION_MAGIC) : orderOf(bytes, 0, MAGIC_MICROSECONDS, MAGIC_NANOSECONDS);
  if (order === undefined) return undefined;
  const packets = (isNext ? pcapngPackets : pcapPackets)(new Reader(bytes, order));
  return { native: isLittle(order) === isLittle('native'), packets };
}
