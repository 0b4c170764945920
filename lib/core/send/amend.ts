// The kernel does not take back all that it lists: it lists nests without their flag, and attributes that it only
// reports. Where no table says which those are, its refusals do, since each points at the attribute that it minds.
import { align, eachAttribute, LITTLE, NLA, NLMSG, viewOf } from '../../codec/internal';
import type { Call } from '../call/call';
import { hasCode } from '../call/errors';
import type { Prepared } from './operation';
import { sendPrepared } from './request';
import { faultOf } from './status';

/** The offsets of the attribute at `target` and of the nests around it, outermost first. Empty if it is in no plain nest. */
function pathTo(view: DataView, start: number, end: number, target: number): number[] {
  for (let at = start; at + NLA.HDRLEN <= end;) {
    const length = view.getUint16(at, LITTLE);
    if (length < NLA.HDRLEN || at + length > end) break;
    if (at === target) return [at];
    if (target < at + length) {
      const inner = pathTo(view, at + NLA.HDRLEN, at + length, target);
      return inner.length > 0 ? [at, ...inner] : [];
    }
    at += align(length);
  }
  return [];
}

function withoutAttribute(bytes: Buffer, path: readonly number[]): Buffer {
  const at = path[path.length - 1];
  const size = align(viewOf(bytes).getUint16(at, LITTLE));
  const shorter = Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + size)]);
  const view = viewOf(shorter);
  view.setUint32(0, shorter.length, LITTLE);
  for (const nest of path.slice(0, -1)) view.setUint16(nest, align(view.getUint16(nest, LITTLE)) - size, LITTLE);
  return shorter;
}

/** The request with the attribute at `at` flagged as a nest, if it lacks that flag and holds nothing but attributes. */
function withNestFlag(bytes: Buffer, at: number): Buffer | undefined {
  const flagged = Buffer.from(bytes);
  const view = viewOf(flagged);
  const type = view.getUint16(at + 2, LITTLE);
  if (type & NLA.F_NESTED) return undefined;
  try {
    eachAttribute(view, at + NLA.HDRLEN, at + view.getUint16(at, LITTLE), () => {});
  } catch {
    return undefined;
  }
  view.setUint16(at + 2, type | NLA.F_NESTED, LITTLE);
  return flagged;
}

/**
 * The kernel's words for a number that it knows and takes no input for. For one that is newer than itself, and which
 * may well be a setting, it says "Unknown attribute type", and the refusal stands.
 */
const ONLY_REPORTED = 'Unsupported attribute';

/**
 * Sends a request that holds bytes from a listing. It goes first as it is, and is amended for as long as the kernel
 * refuses it for the form of one attribute. `headerSize` is the size of the struct before its attributes.
 */
export async function sendAmended<In, Out>(
  call: Call,
  prepared: Prepared<In, Out>,
  headerSize: number,
): Promise<Out[]> {
  await call.resolve(prepared);
  for (let bytes = prepared.bytes; ;) {
    try {
      return await sendPrepared(call, { ...prepared, bytes, references: [] });
    } catch (error) {
      const fault = faultOf(error);
      if (!hasCode(error, 'EINVAL') || fault === undefined || fault.missing !== undefined) throw error;
      const path = pathTo(viewOf(bytes), NLMSG.HDRLEN + align(headerSize), bytes.length, fault.offset);
      if (path.length === 0) throw error;
      const amended =
        error.kernelMessage === ONLY_REPORTED ? withoutAttribute(bytes, path) : withNestFlag(bytes, fault.offset);
      if (amended === undefined) throw error;
      bytes = amended;
    }
  }
}
