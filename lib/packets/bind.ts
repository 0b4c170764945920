// Taking a log group or a queue, which belongs to one socket until that closes.
import { inField, invalid, NLMSG } from '../codec/internal';
import {
  type Call,
  hasCode,
  type Multiplexer,
  NetlinkError,
  type Operation,
  type Prepared,
  request,
  sendPrepared,
} from '../core';
import { checkUint, ERRNO } from '../socket';

/** The greatest number of a group or a queue. */
export const MAX_NUMBER = 0xffff;
/** The copy length that means the whole packet. The kernel lowers it to what an attribute holds. */
export const WHOLE_PACKET = 0xffff;

/** Checks a setting that is an integer. */
export function integerSetting(key: string, value: number, min: number, max: number): number {
  return inField(key, () => checkUint(value, min, max));
}

/** Checks a setting that is on or off, and by default off. */
export function switchSetting(key: string, value: boolean = false): boolean {
  return inField(key, () => {
    if (typeof value !== 'boolean') throw invalid('true or false', value);
    return value;
  });
}

/** Explains a refused bind, for a subsystem that the kernel builds with this option. */
export function bindHint(option: string): Operation['hint'] {
  return ({ errno }) => {
    if (errno === -ERRNO.EINVAL) return `this kernel may lack ${option}`;
    if (errno === -ERRNO.EOPNOTSUPP) return "'conntrack' needs a kernel with CONFIG_NETFILTER_NETLINK_GLUE_CT";
    return undefined;
  };
}

/** Netfilter checks the capability for every message, so one that does nothing shows whether we have it. */
const probe: Operation<undefined> = { name: 'bind', type: NLMSG.NOOP, request: { write() {} }, readOnly: true };

/** Binds the socket. The kernel says `EPERM` both without the capability and if another socket has the number. */
export async function bind<In>(call: Call, socket: Multiplexer, prepared: Prepared<In>): Promise<void> {
  try {
    const bound = sendPrepared(call, prepared, { socket });
    // The binding ends with the socket, so a call that is cut short leaves no change behind.
    call.wrote = false;
    await bound;
  } catch (error) {
    if (!hasCode(error, 'EPERM')) throw error;
    await request(call, probe, undefined, { socket }).catch(() => Promise.reject(error));
    const { operation, input } = prepared;
    const text = 'it is taken by another reader, and can have only one';
    throw new NetlinkError({
      operation: operation.name,
      subject: operation.subject?.(input),
      errno: error.errno,
      text,
    });
  }
}
