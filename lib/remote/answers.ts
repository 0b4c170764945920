// The messages with which a stand-in for the kernel answers. linux/netlink.h.
import { type Message, NLM_F, NLMSG, NLMSGERR_ATTR, string, unknownWord, withBuilder } from '../codec/internal';
import { ERRNO } from '../socket';

/** One message in bytes. */
export function encodeMessage({ payload, ...header }: Message): Buffer {
  return withBuilder((out) => {
    const start = out.startMessage(header);
    return out.bytes(payload).endMessage(start).toBuffer();
  });
}

/** The ACK of a request, or with a negative `errno` its refusal. It echoes only the request's header. */
export function acknowledgement(request: Message, port: number, errno = 0, text?: string): Buffer {
  return withBuilder((out) => {
    const flags = NLM_F.CAPPED | (text === undefined ? 0 : NLM_F.ACK_TLVS);
    const start = out.startMessage({ type: NLMSG.ERROR, flags, seq: request.seq, port });
    out.s32(errno).u32(NLMSG.HDRLEN + request.payload.length);
    out.u16(request.type).u16(request.flags).u32(request.seq).u32(request.port);
    if (text !== undefined) out.attribute(NLMSGERR_ATTR.MSG, string, text);
    return out.endMessage(start).toBuffer();
  });
}

/** Whether the sender wants to hear of success too. */
export function wantsAck({ flags }: Message): boolean {
  return (flags & NLM_F.ACK) !== 0;
}

/** Whether a read asks for a dump. In a write, the same bits mean `REPLACE` and `EXCL`. */
export function asksForDump({ flags }: Pick<Message, 'flags'>): boolean {
  return (flags & NLM_F.DUMP) === NLM_F.DUMP;
}

/** The negative errno of a code such as `'EEXIST'`. */
export function errnoOf(code: string): number {
  if (!Object.hasOwn(ERRNO, code)) throw unknownWord('error code', code, Object.keys(ERRNO));
  return -ERRNO[code as keyof typeof ERRNO];
}

/** The end of a multipart answer. */
export function doneMessage({ seq }: Message, port: number): Buffer {
  return encodeMessage({ type: NLMSG.DONE, flags: NLM_F.MULTI, seq, port, payload: Buffer.alloc(4) });
}
