import {
  type Builder,
  type DecodeOptions,
  during,
  NLM_F,
  NLMSG,
  type Reference,
  type Source,
  type Type,
  withBuilder,
} from '../../codec/internal';
import type { Refusal } from '../call/errors';

/** Decodes a message's payload. It gives `undefined` to skip the message. The header lies just before `offset`. */
export type Decoder<Out> = Pick<Type<Out | undefined>, 'read'>;

/** One kind of request, as a table: how it is written, and how its answers are read. */
export interface Operation<In = unknown, Out = unknown> {
  /** For errors, such as `'route.add'`. */
  readonly name: string;
  readonly type: number;
  /** The flags that go with the verb. The core adds `REQUEST`, `ACK` and `DUMP`. */
  readonly flags?: number;
  readonly request: Pick<Type<unknown, In>, 'write' | 'path'>;
  /** Without one, replies are skipped. */
  readonly reply?: Decoder<Out>;
  /** In place of `reply`, for a dump whose messages each hold several objects. */
  readonly replies?: Decoder<readonly Out[]>;
  /**
   * What ends the request: an ACK (the default); its first reply, which saves the ACK's system calls; or DONE, for
   * a multipart answer that is not a dump. An error always does.
   */
  readonly ends?: 'ack' | 'reply' | 'done';
  /** It changes nothing, so that an error need not say that it may have been applied. A dump never does. */
  readonly readOnly?: boolean;
  /** Another protocol than the client's. */
  readonly protocol?: number;
  /** What `EPERM` asks for. By default `CAP_NET_ADMIN`. */
  readonly capability?: string;
  /** Its payloads must stay out of the trace. */
  readonly secret?: boolean;
  /** For a dump: the codes by which the kernel says that there is nothing. */
  readonly emptyOn?: readonly string[];
  /** For a dump that the kernel resumes by position and never marks as interrupted: a list has each key once. */
  keyOf?(value: unknown): string;
  /** For a bulk call: send each item by itself, because it is slow or may create the device that the next one names. */
  readonly oneByOne?: boolean;
  /** For a kernel that gives one cause several numbers: the errno to report in place of each. Both are positive. */
  readonly errnoAliases?: Readonly<Record<number, number | undefined>>;
  /** For a family with error numbers of its own: the errno and the text to report for one. Both numbers are positive. */
  explain?(errno: number, input: In): { errno: number; text: string } | undefined;
  /** For a kernel that says which item of a request it refused by changing the error's echo of it: reads that mark. */
  readonly mark?: Decoder<number>;
  /** Names the object for an error message. */
  subject?(input: In, mark?: number): string | undefined;
  /** The likely cause or cure of a refusal. */
  hint?(refusal: Readonly<Refusal>, input: In): string | undefined;
}

/** A request that has been checked and encoded, so that later changes to its input do not reach the kernel. */
export interface Prepared<In = unknown, Out = unknown> {
  readonly operation: Operation<In, Out>;
  readonly input: In;
  readonly bytes: Buffer;
  readonly references: readonly Reference[];
}

/** Appends one request. If the input is bad, it throws and leaves the builder as it was. */
export function appendRequest<In>(out: Builder, operation: Operation<In>, input: In, flags = 0): void {
  const start = out.startMessage({ type: operation.type, flags: NLM_F.REQUEST | (operation.flags ?? 0) | flags });
  try {
    operation.request.write(out, input);
  } catch (error) {
    out.cancel(start);
    throw during(operation.name, error);
  }
  out.endMessage(start);
}

const NONE: readonly Reference[] = [];

/** Takes the bytes and references of all that a builder holds. */
export function takeEncoded(out: Builder): Pick<Prepared, 'bytes' | 'references'> {
  return { bytes: out.toBuffer(), references: out.references.length === 0 ? NONE : out.references.splice(0) };
}

function prepareWith<In, Out>(operation: Operation<In, Out>, input: In, flags: number): Prepared<In, Out> {
  return withBuilder((out) => {
    appendRequest(out, operation, input, flags);
    const { bytes, references } = takeEncoded(out);
    return { operation, input, bytes, references };
  });
}

export function prepare<In, Out>(operation: Operation<In, Out>, input: In): Prepared<In, Out> {
  return prepareWith(operation, input, (operation.ends ?? 'ack') === 'ack' ? NLM_F.ACK : 0);
}

export function prepareDump<In, Out>(operation: Operation<In, Out>, input: In): Prepared<In, Out> {
  return prepareWith(operation, input, NLM_F.DUMP);
}

/** Decodes the payload of the message at `offset`. */
export function readPayload<Out>(
  decoder: Decoder<Out>,
  options: DecodeOptions,
  source: Source,
  offset: number,
  length: number,
): Out | undefined {
  source.configure(options).base = offset + NLMSG.HDRLEN;
  return decoder.read(source, source.base, length - NLMSG.HDRLEN);
}
