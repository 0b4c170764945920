// Quick fair queueing. linux/pkt_sched.h: TCA_QFQ_*, struct tc_qfq_stats.
import { attr, schema, struct, u32 } from '../../../codec/internal';
import { between } from '../adapt';
import { parsed, type TcSize, toSize } from '../units';
import { TCA_QFQ } from './constants';

const maxPacket = parsed(u32, (bytes: TcSize) => between(512, 2 ** 16)(toSize(bytes)));

export const qfqClass = schema({
  /** Its share of the link, from 1 (the default) to 1024. */
  weight: attr(TCA_QFQ.WEIGHT, u32, { min: 1, max: 1024 }),
  /** The largest packet that it expects, from 512 to 65,536 bytes: tc's `maxpkt`. By default the device's MTU. */
  maxPacket: attr(TCA_QFQ.LMAX, maxPacket),
});

export const qfqStats = struct({
  /** Its share of the link. */
  weight: u32,
  /** The largest packet that it expects, in bytes. The kernel raises it when a larger one comes. */
  maxPacket: u32,
});
