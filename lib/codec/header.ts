// The fields of a message's header. linux/netlink.h: struct nlmsghdr.
import { LITTLE } from './bytes';
import { NLMSG } from './constants';

export const HEADER_TYPE_AT = 4;
const FLAGS_AT = 6;
const SEQ_AT = 8;
const PORT_AT = 12;

/** The type in the header that starts at `offset`. */
export function headerType(view: DataView, offset: number): number {
  return view.getUint16(offset + HEADER_TYPE_AT, LITTLE);
}

/** The flags in the header that starts at `offset`. */
export function headerFlags(view: DataView, offset: number): number {
  return view.getUint16(offset + FLAGS_AT, LITTLE);
}

/** The sequence number in the header that starts at `offset`. */
export function headerSeq(view: DataView, offset: number): number {
  return view.getUint32(offset + SEQ_AT, LITTLE);
}

/** The port in the header that starts at `offset`. */
export function headerPort(view: DataView, offset: number): number {
  return view.getUint32(offset + PORT_AT, LITTLE);
}

export function setHeaderType(view: DataView, offset: number, type: number): void {
  view.setUint16(offset + HEADER_TYPE_AT, type, LITTLE);
}

export function setHeaderFlags(view: DataView, offset: number, flags: number): void {
  view.setUint16(offset + FLAGS_AT, flags, LITTLE);
}

export function setHeaderSeq(view: DataView, offset: number, seq: number): void {
  view.setUint32(offset + SEQ_AT, seq, LITTLE);
}

/** The sequence number of a datagram's first message. It needs no view, which would cost more than it saves. */
export function firstSeq(datagram: Buffer): number {
  return LITTLE ? datagram.readUInt32LE(SEQ_AT) : datagram.readUInt32BE(SEQ_AT);
}

export function setFirstSeq(datagram: Buffer, seq: number): void {
  if (LITTLE) datagram.writeUInt32LE(seq, SEQ_AT);
  else datagram.writeUInt32BE(seq, SEQ_AT);
}

export function setFirstType(datagram: Buffer, type: number): void {
  if (LITTLE) datagram.writeUInt16LE(type, HEADER_TYPE_AT);
  else datagram.writeUInt16BE(type, HEADER_TYPE_AT);
}

/** A `Source` or a `Builder` within one message, whose payload starts at `base`. */
interface WithinMessage {
  readonly view: DataView;
  readonly base: number;
}

/** The type of the message that is being read or written. */
export function messageType({ view, base }: WithinMessage): number {
  return headerType(view, base - NLMSG.HDRLEN);
}

/** The flags of the message that is being read or written. */
export function messageFlags({ view, base }: WithinMessage): number {
  return headerFlags(view, base - NLMSG.HDRLEN);
}

/** The sequence number of the message that is being read. */
export function messageSeq({ view, base }: WithinMessage): number {
  return headerSeq(view, base - NLMSG.HDRLEN);
}

/** The port of the message that is being read. In an event, it is that of the request which caused the event. */
export function messagePort({ view, base }: WithinMessage): number {
  return headerPort(view, base - NLMSG.HDRLEN);
}

/** Where the port of the message that is being written lies. */
export function portOffset({ base }: WithinMessage): number {
  return base - NLMSG.HDRLEN + PORT_AT;
}
