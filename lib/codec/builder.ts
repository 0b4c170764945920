// `Builder`, and `Type`, which writes to one. They share a file because each takes the other.
import { LITTLE } from './bytes';
import { NLA, NLMSG } from './constants';
import { badInput, badInteger } from './errors';
import { setHeaderFlags, setHeaderType } from './header';
import type { Fault, Source } from './source';
import { Writer } from './writer';

/** The fields of `struct nlmsghdr` that the sender chooses. */
export interface MessageHeader {
  /** The message's type. */
  type: number;
  /** Its `NLM_F` flags. By default 0. */
  flags?: number;
  /** Its sequence number. By default 0. */
  seq?: number;
  /** The sender's port. By default 0. */
  port?: number;
}

/** A 32-bit field whose number is looked up after encoding, such as a device given by name. */
export interface Reference {
  readonly resolver: object;
  readonly value: unknown;
  readonly offset: number;
  readonly little: boolean;
}

/** How one kind of value is read from bytes and written to them. `Out` is what is read, `In` what may be written. */
export interface Type<Out = unknown, In = Out> {
  /** Decodes `length` bytes at `offset`, and reads nothing outside them. */
  read(source: Source, offset: number, length: number): Out;
  /** Checks the value and appends its bytes. */
  write(out: Builder, value: In): void;
  /** The size in bytes, if it is fixed. Only such a type can be a member of a struct. */
  readonly size?: number;
  /** The alignment as a member of a struct. */
  readonly align?: number;
  /** Whether an attribute of this type is written with `NLA_F_NESTED`. */
  readonly nested?: boolean;
  /** Whether this value is written by leaving the attribute out. */
  omits?(value: In): boolean;
  /** The names that lead to a fault within these bytes. */
  path?(source: Source, offset: number, length: number, fault: Fault): string[];
  /** For a type made by `convert`, the type whose values it converts. @internal */
  readonly wire?: Type<unknown, never>;
}

/** A `Writer` that also frames messages and attributes. */
export class Builder extends Writer {
  /** Where the payload of the current message starts. Attributes that depend on its fixed header find it here. */
  base = 0;
  /** @internal */
  references: Reference[] = [];
  /** The enclosing values of schemas declared with `scope`, outermost first. @internal */
  readonly scopes: Record<string, unknown>[] = [];
  /** How deep a recursive type has gone. @internal */
  depth = 0;

  constructor(capacity?: number) {
    super('native', capacity);
  }

  /** Starts a message. Pass the result to `endMessage` or `cancel`. */
  startMessage({ type, flags = 0, seq = 0, port = 0 }: MessageHeader): number {
    if (this.length & 3) this.align();
    const start = this.length;
    if ((type & 0xffff) === type && (flags & 0xffff) === flags && seq === 0 && port === 0) {
      this.claim(NLMSG.HDRLEN);
      const { view } = this;
      view.setInt32(start, 0);
      setHeaderType(view, start, type);
      setHeaderFlags(view, start, flags);
      view.setFloat64(start + 8, 0);
    } else this.u32(0).u16(type).u16(flags).u32(seq).u32(port);
    this.base = start + NLMSG.HDRLEN;
    return start;
  }

  /** Ends a message, and fills in its length. */
  endMessage(start: number): this {
    this.view.setUint32(start, this.length - start, LITTLE);
    return this.length & 3 ? this.align() : this;
  }

  /** Starts an attribute, whose payload is what is written next. Pass the result to `endAttribute` or `cancel`. */
  startAttribute(id: number): number {
    if ((id & 0xffff) !== id) throw badInteger(id, 0, 0xffff);
    if (this.length & 3) this.align();
    const start = this.claim(NLA.HDRLEN);
    this.view.setUint16(start + 2, id, LITTLE);
    return start;
  }

  /** Ends an attribute or a nest. One too long for its 16-bit length is removed, with a `RangeError`. */
  endAttribute(start: number): this {
    const size = this.length - start;
    if (size > 0xffff) {
      this.cancel(start);
      throw badInput(`takes ${size} bytes, but an attribute holds at most 65535`, RangeError);
    }
    this.view.setUint16(start, size, LITTLE);
    return size & 3 ? this.align() : this;
  }

  /** Starts an attribute that holds attributes. Pass the result to `endNest` or `cancel`. */
  startNest(id: number): number {
    return this.startAttribute(id | NLA.F_NESTED);
  }

  /** Ends a nest, and fills in its length. */
  endNest(start: number): this {
    return this.endAttribute(start);
  }

  /** Removes a message, attribute or nest that was started, and all that was written after it. */
  cancel(start: number): this {
    return this.reset(start);
  }

  /** Appends a whole attribute, or nothing if the value is bad. */
  attribute<In>(id: number, type: Type<unknown, In>, value: In): this {
    if (type.omits?.(value)) return this;
    const start = type.nested ? this.startNest(id) : this.startAttribute(id);
    try {
      type.write(this, value);
    } catch (error) {
      this.cancel(start);
      throw error;
    }
    return this.endAttribute(start);
  }

  /** Adds an empty attribute of type `padId` if that puts the payload of the next one on a multiple of 8 bytes. */
  align64(padId: number): this {
    return this.align().length % 8 === 0 ? this.endAttribute(this.startAttribute(padId)) : this;
  }

  /** Appends a 32-bit field that `resolver` fills in before the message is sent. @internal */
  refer(resolver: object, value: unknown, little = LITTLE): this {
    this.references.push({ resolver, value, offset: this.length, little });
    return this.u32(0);
  }

  override reset(length = 0): this {
    const { references } = this;
    while (references.length > 0 && references[references.length - 1].offset >= length) references.pop();
    if (length === 0) this.base = 0;
    return super.reset(length);
  }
}

let spare: Builder | undefined;
const SPARE_LIMIT = 1 << 20;

/** Lends an empty builder for the time of `use`. Encoding can run the user's getters, so calls may nest. */
export function withBuilder<T>(use: (builder: Builder) => T): T {
  const builder = spare ?? new Builder(4096);
  spare = undefined;
  try {
    return use(builder);
  } finally {
    if (builder.buffer.length <= SPARE_LIMIT) spare = builder.reset();
  }
}
