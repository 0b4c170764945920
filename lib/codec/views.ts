import type { Type } from './builder';
import { align, asBuffer, LITTLE } from './bytes';
import { NLA, NLMSG } from './constants';
import { DecodeError, truncated } from './errors';
import { headerFlags, headerPort, headerSeq, headerType } from './header';
import { type DecodeOptions, Source } from './source';

/** The bits of an attribute's type field that hold its id. */
export const ID_MASK = 0x3fff;

/** The checked length of the attribute at `offset`, header included. */
export function attributeLength(view: DataView, offset: number, end: number): number {
  if (end - offset < NLA.HDRLEN) throw truncated(NLA.HDRLEN, end - offset, offset);
  const length = view.getUint16(offset, LITTLE);
  if (length >= NLA.HDRLEN && length <= end - offset) return length;
  throw new DecodeError(`attribute of length ${length} in ${end - offset} bytes`, offset);
}

/** The checked length of the message at `offset`, header included. */
export function messageLength(view: DataView, offset: number, end: number): number {
  if (end - offset < NLMSG.HDRLEN) throw truncated(NLMSG.HDRLEN, end - offset, offset);
  const length = view.getUint32(offset, LITTLE);
  if (length >= NLMSG.HDRLEN && length <= end - offset) return length;
  throw new DecodeError(`message of length ${length} in ${end - offset} bytes`, offset);
}

/** Calls `visit` with the id, and the payload's offset and length, of each attribute. */
export function eachAttribute(
  view: DataView,
  offset: number,
  end: number,
  visit: (id: number, offset: number, length: number) => void,
): void {
  while (offset < end) {
    const length = attributeLength(view, offset, end);
    visit(view.getUint16(offset + 2, LITTLE) & ID_MASK, offset + NLA.HDRLEN, length - NLA.HDRLEN);
    offset += align(length);
  }
}

/** A netlink message. */
export interface Message {
  /** The message's type. */
  type: number;
  /** Its `NLM_F` flags. */
  flags: number;
  /** Its sequence number. */
  seq: number;
  /** The port in its header. */
  port: number;
  /** All that follows the 16-byte header. */
  payload: Buffer;
}

/** The messages of a datagram. Their payloads are not copied. */
export function parseMessages(datagram: Uint8Array): Message[] {
  const { bytes, view } = new Source(datagram);
  const messages: Message[] = [];
  for (let offset = 0; offset < bytes.length;) {
    const length = messageLength(view, offset, bytes.length);
    messages.push({
      type: headerType(view, offset),
      flags: headerFlags(view, offset),
      seq: headerSeq(view, offset),
      port: headerPort(view, offset),
      payload: bytes.subarray(offset + NLMSG.HDRLEN, offset + length),
    });
    offset += align(length);
  }
  return messages;
}

/** One attribute within its message. Nothing is decoded or copied until it is asked for. */
export class AttributeView {
  /** The attribute's type number, without the flag bits. */
  readonly id: number;

  /** @internal */
  constructor(
    private readonly bytes: Buffer,
    private readonly field: number,
    /** Where its payload starts in the outermost input. */
    readonly offset: number,
    /** The length of its payload. */
    readonly length: number,
  ) {
    this.id = field & ID_MASK;
  }

  /** Whether `NLA_F_NESTED` is set. Many nests come without it. */
  get markedNested(): boolean {
    return (this.field & NLA.F_NESTED) !== 0;
  }

  /** Whether `NLA_F_NET_BYTEORDER` is set. Many big-endian values come without it. */
  get markedBigEndian(): boolean {
    return (this.field & NLA.F_NET_BYTEORDER) !== 0;
  }

  /** The attribute's bytes after its header. They are not copied. */
  get payload(): Buffer {
    return this.bytes.subarray(this.offset, this.offset + this.length);
  }

  /** Decodes the payload. */
  as<Out>(type: Type<Out, never>, options?: DecodeOptions): Out {
    return type.read(new Source(this.bytes, options), this.offset, this.length);
  }

  /** The attributes in the payload, after a fixed header of `headerSize` bytes. */
  nest(headerSize = 0): Attributes {
    return new Attributes(this.bytes.subarray(0, this.offset + this.length), this.offset + headerSize);
  }
}

/** A run of attributes, with their lengths checked. */
export class Attributes implements Iterable<AttributeView> {
  private readonly items: AttributeView[] = [];

  /** Takes the attributes of a payload, after a fixed header of `headerSize` bytes. */
  constructor(payload: Uint8Array, headerSize = 0) {
    const bytes = asBuffer(payload);
    const { view } = new Source(bytes);
    if (headerSize > bytes.length) throw truncated(headerSize, bytes.length, 0);
    eachAttribute(view, align(headerSize), bytes.length, (_id, offset, length) => {
      this.items.push(new AttributeView(bytes, view.getUint16(offset - 2, LITTLE), offset, length));
    });
  }

  /** The attribute of this type. Of several, the last counts, as in the kernel. */
  get(id: number): AttributeView | undefined {
    return this.items.findLast((item) => item.id === id);
  }

  /** Every attribute of this type, in order. */
  all(id: number): AttributeView[] {
    return this.items.filter((item) => item.id === id);
  }

  [Symbol.iterator](): Iterator<AttributeView> {
    return this.items.values();
  }
}
