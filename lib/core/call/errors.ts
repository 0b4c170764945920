import { codeOf, ERRNO, type SystemError, textOf } from '../../socket';

/** What is known of a refusal. */
export interface Refusal {
  operation: string;
  /** The object that the operation was for. */
  subject?: string;
  errno: number;
  /** Replaces the errno's name. */
  code?: string;
  kernelMessage?: string;
  attribute?: string;
  /** Replaces the errno's standard text. */
  text?: string;
  /** The likely cause or cure. */
  hint?: string;
  cause?: unknown;
}

/** The kernel refused a request, or its answer did not come. */
export class NetlinkError extends Error {
  /** Always `'NetlinkError'`. */
  override readonly name: string = 'NetlinkError';
  /** The errno's name, such as `'EEXIST'`, or `'ERR_NETLINK_CLOSED'`. */
  readonly code: string;
  /** The errno, negative as in Node. */
  readonly errno: number;
  /** The call that failed, such as `'route.add'`. */
  readonly operation: string;
  /** The kernel's own explanation, if it gave one. */
  declare readonly kernelMessage?: string;
  /** The path of the attribute that the kernel found bad or missing, such as `'data.id'`. */
  declare readonly attribute?: string;
  /** Set when a write was sent but its answer was not awaited, so that it may have taken effect. */
  declare readonly maybeApplied?: true;
  /** For a list that kept being interrupted by changes (`EINTR`): what the last attempt read. */
  declare readonly partial?: unknown[];

  /** @internal */
  constructor({
    operation,
    subject,
    errno,
    code = codeOf(errno),
    kernelMessage,
    attribute,
    text,
    hint,
    cause,
  }: Refusal) {
    const notes = [attribute && `attribute ${attribute}`, hint].filter(Boolean).join('; ');
    const explanation = (kernelMessage ?? text ?? textOf(errno)) + (notes && ` (${notes})`);
    super(`${operation}${subject ? ` ${subject}` : ''}: ${code}: ${explanation}`, cause === undefined ? {} : { cause });
    this.code = code;
    this.errno = errno;
    this.operation = operation;
    if (kernelMessage !== undefined) this.kernelMessage = kernelMessage;
    if (attribute !== undefined) this.attribute = attribute;
  }
}

/** One item of a bulk call that failed. */
export interface BulkFailure {
  /** The item's position in the input. */
  index: number;
  /** Why it failed. */
  error: Error;
}

/** Some items of a bulk call failed. The others were applied. */
export class BulkError extends Error {
  /** Always `'BulkError'`. */
  override readonly name = 'BulkError';
  /** Always `'ERR_NETLINK_BULK'`. */
  readonly code = 'ERR_NETLINK_BULK';

  /** @internal */
  constructor(
    /** The call that failed, such as `'route.addMany'`. */
    readonly operation: string,
    /** Every failure, in the order of the input. */
    readonly failures: BulkFailure[],
    /** How many items were applied. */
    readonly succeeded: number,
  ) {
    const [{ index, error }] = failures;
    super(`${operation}: ${failures.length} of ${failures.length + succeeded} failed; item ${index}: ${error.message}`);
  }
}

/** An error like Node's own `AbortError`, which Node does not export. */
export class AbortError extends Error {
  override readonly name = 'AbortError';
  readonly code = 'ABORT_ERR';
}

export function abortError(operation: string, signal: AbortSignal): Error {
  return new AbortError(`${operation}: The operation was aborted`, { cause: signal.reason });
}

export function timeoutError(operation: string, timeout: number): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.ETIMEDOUT, text: `not done after ${timeout} ms` });
}

export function closedError(operation: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.EBADF, code: 'ERR_NETLINK_CLOSED', text: 'the client is closed' });
}

/** A failure of the socket or the transport, as the error of the call that it hit. */
export function transportError(operation: string, cause: Error): Error {
  const { errno = -ERRNO.EIO, code, hint, syscall } = cause as Partial<SystemError>;
  const text = syscall === undefined ? cause.message : undefined;
  const ownCode = String(code).startsWith('ERR_NETLINK_') ? code : undefined;
  return new NetlinkError({ operation, errno, code: ownCode, hint, cause, text });
}

/** Says in an error that the write may have taken effect. */
export function maybeApplied(error: Error): Error {
  error.message += '; the change may have been applied';
  return Object.assign(error, { maybeApplied: true });
}

/** Whether the error is a `NetlinkError` with one of these codes. */
export function hasCode(error: unknown, ...codes: readonly string[]): error is NetlinkError {
  return error instanceof NetlinkError && codes.includes(error.code);
}

const codeIn = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/** Whether an error passes the test, or for a `BulkError` whether every one of its failures does. */
function isOrHoldsOnly(error: unknown, test: (one: unknown) => boolean): boolean {
  return error instanceof BulkError ? error.failures.every((failure) => test(failure.error)) : test(error);
}

/**
 * Whether a call failed because the object, or a device that it names, is not there. The kernel has several codes for
 * that. For a `BulkError`, it tells whether every failure is of this sort.
 */
export function isMissing(error: unknown): boolean {
  // From any other call, these two codes mean that an address is not valid or that a device is not ready.
  const lacksAddress = (one: unknown): boolean =>
    hasCode(one, 'EADDRNOTAVAIL', 'ENXIO') && one.operation.startsWith('addr.');
  // This is the kernel's answer to a delete if the qdisc at that place has another handle or kind.
  const lacksQdisc = (one: unknown): boolean =>
    hasCode(one, 'EINVAL') &&
    one.operation.startsWith('tc.qdisc.del') &&
    /^Invalid (handle|qdisc name)/.test(one.kernelMessage ?? '');
  return isOrHoldsOnly(
    error,
    (one) => ['ENOENT', 'ESRCH', 'ENODEV'].includes(codeIn(one) as string) || lacksAddress(one) || lacksQdisc(one),
  );
}

/** Whether a call failed because the object is there already. For a `BulkError`, whether every failure is of this sort. */
export function isExisting(error: unknown): boolean {
  return isOrHoldsOnly(error, (one) => codeIn(one) === 'EEXIST');
}

/** Where a call was made. */
export interface Origin {
  stack?: string;
}

export function captureOrigin(): Origin {
  const origin = {};
  Error.captureStackTrace(origin, captureOrigin);
  return origin;
}

/** Gives an error that arose in an I/O callback the stack of its call: `origin`, or else the present awaits. */
export function restack(error: unknown, origin?: Origin): unknown {
  if (!(error instanceof NetlinkError || error instanceof BulkError || error instanceof AbortError)) return error;
  const frames = String((origin ?? captureOrigin()).stack);
  error.stack = `${error.name}: ${error.message}${frames.slice(frames.indexOf('\n'))}`;
  return error;
}
