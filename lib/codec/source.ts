import { asBuffer, viewOf } from './bytes';

/** How bytes are decoded. */
export interface DecodeOptions {
  /** Give counters as `bigint`, so that they stay exact beyond 2^53. */
  bigint?: boolean;
  /** Also decode the fields that are seldom needed. */
  details?: boolean;
  /** Refuse unknown attributes, and apply each attribute's policy as it is applied on writing. */
  strict?: boolean;
}

/** The bytes being decoded. They are only lent: a `Type` copies what it keeps. */
export class Source {
  /** All of the bytes. */
  readonly bytes: Buffer;
  /** A view of the same bytes. */
  readonly view: DataView;
  /** Where the payload of the current message starts. Attributes that depend on its fixed header find it here. */
  base = 0;
  /** Whether counters are read as `bigint`. */
  bigint = false;
  /** Whether the fields that are seldom needed are read. */
  details = false;
  /** Whether unknown attributes and broken policies are refused. */
  strict = false;
  /** The bytes may lack what the kernel always sends, as a request's do. @internal */
  partial = false;
  /** The enclosing values of schemas declared with `scope`, outermost first. @internal */
  readonly scopes: Record<string, unknown>[] = [];
  /** How deep a recursive type has gone. @internal */
  depth = 0;

  constructor(bytes: Uint8Array, options?: DecodeOptions) {
    this.bytes = asBuffer(bytes);
    this.view = viewOf(bytes);
    if (options !== undefined) this.configure(options);
  }

  /** @internal */
  configure(options: DecodeOptions): this {
    this.bigint = options.bigint === true;
    this.details = options.details === true;
    this.strict = options.strict === true;
    return this;
  }
}

/** What a kernel error points at: the attribute at `offset`, or the attribute `missing` from the nest there. */
export interface Fault {
  readonly offset: number;
  readonly missing?: number;
}
