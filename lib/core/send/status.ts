// The end of a request: NLMSG_ERROR (which is also the ACK) or NLMSG_DONE, with the extended ACK. linux/netlink.h.
import {
  align,
  attr,
  DecodeError,
  type Fault,
  headerFlags,
  LITTLE,
  NLM_F,
  NLMSG,
  NLMSGERR_ATTR,
  s32,
  schema,
  Source,
  string,
  u32,
} from '../../codec/internal';
import { ERRNO } from '../../socket';
import { NetlinkError, type Refusal } from '../call/errors';
import type { Operation } from './operation';

const extendedAck = schema(
  {
    message: attr(NLMSGERR_ATTR.MSG, string),
    offset: attr(NLMSGERR_ATTR.OFFS, u32),
    missingType: attr(NLMSGERR_ATTR.MISS_TYPE, u32),
    missingNest: attr(NLMSGERR_ATTR.MISS_NEST, u32),
  },
  { unknown: 'drop' },
);

export interface Status {
  /** Negative, or 0 for success. */
  readonly errno: number;
  /** The kernel's text: the reason for an error, or a warning. */
  readonly message?: string;
  /** With offsets from the start of the request's header. */
  readonly fault?: Fault;
  /** What the operation's `mark` read. */
  readonly mark?: number;
}

const SUCCESS: Status = { errno: 0 };

/** Reads the ERROR or DONE message at `offset`. */
export function readStatus(source: Source, offset: number, length: number, type: number): Status {
  const { view } = source;
  const end = offset + length;
  let at = offset + NLMSG.HDRLEN;
  if (type === NLMSG.DONE && end - at < 4) return SUCCESS;
  // Some dumps leave a count in DONE.
  const errno = Math.min(0, s32.read(source, at, end - at));
  const flags = headerFlags(view, offset);
  if ((flags & NLM_F.ACK_TLVS) === 0) return errno === 0 ? SUCCESS : { errno };

  at += 4;
  // An ERROR echoes the request, or only its header.
  if (type === NLMSG.ERROR) at += flags & NLM_F.CAPPED ? NLMSG.HDRLEN : align(u32.read(source, at, end - at));
  if (at > end) throw new DecodeError('error message shorter than the request that it echoes', offset);
  const { message, offset: bad, missingType, missingNest = 0 } = extendedAck.read(source, at, end - at);
  if (missingType !== undefined) return { errno, message, fault: { offset: missingNest, missing: missingType } };
  return { errno, message, fault: bad === undefined ? undefined : { offset: bad } };
}

/** The status of the ERROR message at `offset`, with the mark that its echo of the request has, if any. */
export function withMark(status: Status, { mark }: Operation, source: Source, offset: number, length: number): Status {
  // The error's own header and its number come first, and then the request's header.
  const skipped = 2 * NLMSG.HDRLEN + 4;
  if (mark === undefined || length <= skipped || headerFlags(source.view, offset) & NLM_F.CAPPED) return status;
  const echoed = source.view.getUint32(offset + skipped - NLMSG.HDRLEN, LITTLE) - NLMSG.HDRLEN;
  if (echoed <= 0 || echoed > length - skipped) return status;
  return { ...status, mark: mark.read(source, offset + skipped, echoed) };
}

function attributeAt(operation: Operation, request: Buffer, fault: Fault): string | undefined {
  const source = new Source(request, { details: true });
  source.base = NLMSG.HDRLEN;
  try {
    const length = source.view.getUint32(0, LITTLE) - NLMSG.HDRLEN;
    const path = operation.request.path?.(source, NLMSG.HDRLEN, length, fault);
    return path?.join('.').replaceAll('.[', '[') || undefined;
  } catch {
    return undefined; // The kernel's verdict matters more than a name for the attribute.
  }
}

const faults = new WeakMap<object, Fault>();

/** The place in its request at which the kernel's refusal pointed. */
export const faultOf = (error: unknown): Fault | undefined => faults.get(error as object);

const marks = new WeakMap<object, number>();

/** The mark with which the kernel said which item of a request it refused. */
export const markOf = (error: unknown): number | undefined => marks.get(error as object);

/** The error for a request that was refused. `request` starts with that request's bytes. */
export function refusalOf<In>(operation: Operation<In>, input: In, request: Buffer, status: Status): NetlinkError {
  const explained = operation.explain?.(-status.errno, input);
  const refusal: Refusal = {
    operation: operation.name,
    subject: operation.subject?.(input, status.mark),
    text: explained?.text,
    errno: -(explained?.errno ?? operation.errnoAliases?.[-status.errno] ?? -status.errno),
    kernelMessage: status.message,
    attribute: status.fault && attributeAt(operation, request, status.fault),
  };
  const needs = status.errno === -ERRNO.EPERM ? `needs ${operation.capability ?? 'CAP_NET_ADMIN'}` : undefined;
  const error = new NetlinkError({ ...refusal, hint: operation.hint?.(refusal, input) ?? needs });
  if (status.fault) faults.set(error, status.fault);
  if (status.mark !== undefined) marks.set(error, status.mark);
  return error;
}
