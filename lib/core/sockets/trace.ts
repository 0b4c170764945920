// The wire trace of NODE_DEBUG=nlkit.
import { debuglog } from 'node:util';
import { headerFlags, headerPort, headerSeq, headerType, NLMSG } from '../../codec/internal';

export const trace = debuglog('nlkit');
export const tracing = trace.enabled;

const MAX_BYTES = 2048;
const CONTROL = ['0', 'NOOP', 'ERROR', 'DONE', 'OVERRUN'];

/** Prints one message. With `secret`, only its header and an error's code. */
export function traceMessage(
  label: string,
  bytes: Buffer,
  view: DataView,
  offset: number,
  length: number,
  secret: boolean,
): void {
  const type = headerType(view, offset);
  const flags = headerFlags(view, offset).toString(16);
  const [seq, port] = [headerSeq(view, offset), headerPort(view, offset)];
  const shown = Math.min(length, NLMSG.HDRLEN + (!secret ? MAX_BYTES : type === NLMSG.ERROR ? 4 : 0));
  const payload = bytes.toString('hex', offset + NLMSG.HDRLEN, offset + shown).replace(/.{8}(?!$)/g, '$& ');
  const rest = shown < length ? ` (${length - shown} bytes ${secret ? 'withheld' : 'more'})` : '';
  trace('%s', `${label} type ${CONTROL[type] ?? type} flags 0x${flags} seq ${seq} port ${port}: ${payload}${rest}`);
}
