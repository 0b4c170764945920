// The protocol between a remote transport and its agent. docs/remote.md describes it.
import type { Duplex, Readable, Writable } from 'node:stream';
import { invalid, LITTLE, show } from '../codec/internal';
import { codedError } from './failure';

/** A way to and from the other side: a duplex stream, a child process with piped standard streams, or two streams. */
export type Pipe =
  | Duplex
  | {
      /** What the other side reads. */
      readonly stdin: Writable | null;
      /** What the other side writes. */
      readonly stdout: Readable | null;
    }
  | {
      /** What the other side writes. */
      readonly readable: Readable;
      /** What the other side reads. */
      readonly writable: Writable;
    };

export const Kind = {
  // To the agent.
  OPEN: 1,
  SEND: 2,
  TAKEN: 3,
  CLOSE: 4,
  // From the agent.
  OPENED: 5,
  DATA: 6,
  OVERFLOW: 7,
  SEND_FAILED: 8,
  FAILED: 9,
} as const;

/** The bits of the first word of a `SEND`. */
export const Trait = { WRITES: 1, SECRET: 2 } as const;

/** The largest body of a frame, in bytes. */
export const MAX_BODY = 1 << 26;
/** How many bytes of a channel's data may be sent and not yet taken before the agent stops reading the kernel. */
export const WINDOW = 1 << 20;

/** `first` and `second` are numbers whose meaning depends on `kind`. */
export interface Frame {
  readonly kind: number;
  readonly channel: number;
  readonly first?: number;
  readonly second?: number;
  readonly body?: Buffer;
}

/** What a wire reports to. */
export interface FrameHandler {
  greeted?(): void;
  /** May throw, which breaks the wire. */
  frame(frame: Required<Frame>): void;
  /** Called once. Without an error, the other side ended its stream between two frames. */
  ended(error?: Error): void;
}

const MAGIC = 'nlkit';
const VERSION = 1;
const GREETING_SIZE = 8;
const HEADER_SIZE = 20;
const ORDER = LITTLE ? 'l' : 'b';
const GRACE_MS = 2000;

export function jsonBody(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value));
}

/** The object in a frame's body. */
export function jsonIn(body: Buffer): object {
  try {
    return Object(JSON.parse(body.toString())) as object;
  } catch {
    throw new Error('sent a frame whose body is not JSON');
  }
}

function streamsOf(pipe: Pipe): [Readable, Writable] {
  const given = Object(pipe) as Record<string, unknown>;
  const pairs = [
    [pipe, pipe],
    [given.stdout, given.stdin],
    [given.readable, given.writable],
  ] as [Readable | undefined, Writable | undefined][];
  const found = pairs.find(([input, output]) => typeof input?.read === 'function' && typeof output?.end === 'function');
  if (!found) throw invalid('a duplex stream, a child process with piped stdio, or { readable, writable }', pipe);
  if (found[0]?.readableEncoding) throw invalid('a stream of bytes, with no encoding set', found[0].readableEncoding);
  return found as [Readable, Writable];
}

/** Frames over a pair of streams. */
export class FrameStream {
  private readonly input: Readable;
  private readonly output: Writable;
  private readonly other: 'agent' | 'client';
  private chunks: Buffer[] = [];
  private buffered = 0;
  private needed = GREETING_SIZE;
  private greeted = false;
  private over = false;
  private closing: Promise<void> | undefined = undefined;

  constructor(
    pipe: Pipe,
    private readonly side: 'agent' | 'client',
    private readonly peer: FrameHandler,
  ) {
    [this.input, this.output] = streamsOf(pipe);
    const [input, output] = [this.input, this.output];
    this.other = side === 'agent' ? 'client' : 'agent';
    const broke = (cause: Error): void =>
      this.end(codedError('ECONNRESET', `the stream to the ${this.other} broke: ${cause.message}`, cause));
    input.on('data', (chunk: Buffer) => this.receive(chunk)).on('error', broke);
    input.on('end', this.onEnd).on('close', this.onEnd).resume();
    output.on('error', broke).on('drain', () => input.resume());
    // A child process that could not be started says so here alone.
    if ('stdin' in pipe) (pipe as Partial<Duplex>).on?.('error', broke);
    if (input.destroyed || input.readableEnded || !output.writable) queueMicrotask(this.onEnd);
    else output.write(Buffer.from(`${MAGIC}${side[0]}${String.fromCharCode(VERSION)}${ORDER}`));
  }

  /** The body is lent for this call only. */
  send({ kind, channel, first = 0, second = 0, body }: Frame): void {
    const { output } = this;
    if (this.over) return;
    if (!output.writable) return queueMicrotask(this.onEnd);
    const size = body?.length ?? 0;
    const bytes = Buffer.allocUnsafe(HEADER_SIZE + size);
    [size, kind, channel, first, second].forEach((word, index) => bytes.writeUInt32LE(word, 4 * index));
    body?.copy(bytes, HEADER_SIZE);
    if (output.writableCorked === 0) {
      output.cork();
      process.nextTick(() => output.uncork());
    }
    // Only the agent stops reading when it cannot write. If both sides did, each could wait for the other.
    if (!output.write(bytes) && this.side === 'agent') this.input.pause();
  }

  private receive(chunk: Buffer): void {
    if (this.over) return;
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    if (this.buffered < this.needed) return;
    let bytes = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    [this.chunks, this.buffered] = [[], 0];
    try {
      const frames = [];
      if (!this.greeted) bytes = this.readGreeting(bytes);
      for (this.needed = this.sizeOfNext(bytes); bytes.length >= this.needed; this.needed = this.sizeOfNext(bytes)) {
        const [kind, channel, first, second] = [4, 8, 12, 16].map((at) => bytes.readUInt32LE(at));
        frames.push({ kind, channel, first, second, body: bytes.subarray(HEADER_SIZE, this.needed) });
        bytes = bytes.subarray(this.needed);
      }
      if (bytes.length > 0) [this.chunks, this.buffered] = [[bytes], bytes.length];
      for (const frame of frames) if (!this.over) this.peer.frame(frame);
    } catch (error) {
      this.end(codedError('EPROTO', `the ${this.other} ${(error as Error).message}`));
    }
  }

  private sizeOfNext(bytes: Buffer): number {
    const size = bytes.length < HEADER_SIZE ? 0 : bytes.readUInt32LE(0);
    if (size > MAX_BODY) throw new Error(`sent a frame of ${size} bytes, and the limit is ${MAX_BODY}`);
    return HEADER_SIZE + size;
  }

  private readGreeting(bytes: Buffer): Buffer {
    const text = bytes.toString('latin1', 0, 80);
    if (!text.startsWith(MAGIC + this.other[0])) throw new Error(`is not nlkit's: it began with ${show(text)}`);
    if (bytes[6] !== VERSION) throw new Error(`speaks version ${bytes[6]} of the protocol, and this side ${VERSION}`);
    if (text[7] !== ORDER) throw new Error("has another byte order, and netlink messages are in their kernel's");
    this.greeted = true;
    this.peer.greeted?.();
    return bytes.subarray(GREETING_SIZE);
  }

  private readonly onEnd = (): void => {
    const when = this.greeted ? 'within a frame' : 'before its greeting';
    const clean = this.greeted && this.buffered === 0;
    this.end(clean ? undefined : codedError('ECONNRESET', `the ${this.other} ended the stream ${when}`));
  };

  private end(error?: Error): void {
    if (this.over) return;
    this.over = true;
    this.chunks = [];
    this.peer.ended(error);
    void this.close();
  }

  /** Ends our stream, and gives the other side a moment to end its own. */
  close(): Promise<void> {
    const { input, output } = this;
    const { finished } = require('node:stream') as typeof import('node:stream');
    this.over = true;
    this.closing ??= new Promise((resolve) => {
      let open = 2;
      const done = (): void => {
        clearTimeout(timer);
        input.destroy();
        output.destroy();
        resolve();
      };
      const timer = setTimeout(done, GRACE_MS);
      const oneLess = (): void => void (--open === 0 && done());
      finished(input.resume(), { writable: false }, oneLess);
      finished(output.end(), { readable: false }, oneLess);
    });
    return this.closing;
  }
}
