// linux/tcp.h: struct tcp_info. It grows with the kernel, and the fields that an older one lacks are absent.
import {
  boolean,
  convert,
  counter32,
  counter64,
  enumeration,
  flagSet,
  hidden,
  LITTLE,
  lowered,
  number64,
  type Output,
  overlay,
  struct,
  type Type,
  u16,
  u32,
  u8,
} from '../codec/internal';
import { TCP_CA, TCPI_OPT } from './constants';

/** A C bit field within a byte, `first` bits after its start. Big-endian compilers start from the top. */
function bits(first: number, width: number): Type<number> {
  const shift = LITTLE ? first : 8 - first - width;
  return convert(u8, {
    read: (byte) => (byte >> shift) & ((1 << width) - 1),
    write: (value: number) => value << shift,
  });
}

const [count32, count64, wide] = [counter32(), counter64(), number64()];

export const tcpInfo = struct({
  state: hidden(u8),
  caState: enumeration(u8, lowered(TCP_CA)),
  retransmits: u8,
  probes: u8,
  backoff: u8,
  options: flagSet(u8, lowered(TCPI_OPT)),
  sndWscale: bits(0, 4),
  rcvWscale: overlay('sndWscale', bits(4, 4)),
  deliveryRateAppLimited: boolean(bits(0, 1)),
  fastopenClientFail: overlay('deliveryRateAppLimited', bits(1, 2)),
  rtoUs: u32,
  atoUs: u32,
  sndMss: u32,
  rcvMss: u32,
  unacked: u32,
  sacked: u32,
  lost: u32,
  retrans: u32,
  fackets: u32,
  lastDataSentMs: u32,
  lastAckSentMs: u32,
  lastDataRecvMs: u32,
  lastAckRecvMs: u32,
  pmtu: u32,
  rcvSsthresh: u32,
  rttUs: u32,
  rttvarUs: u32,
  sndSsthresh: u32,
  /** In segments. */
  sndCwnd: u32,
  advmss: u32,
  reordering: u32,
  rcvRttUs: u32,
  rcvSpace: u32,
  totalRetrans: count32,
  /** In bytes per second. */
  pacingRate: wide,
  /** In bytes per second. No limit is 2^64. */
  maxPacingRate: wide,
  bytesAcked: count64,
  bytesReceived: count64,
  segsOut: count32,
  segsIn: count32,
  notsentBytes: u32,
  minRttUs: u32,
  dataSegsIn: count32,
  dataSegsOut: count32,
  /** In bytes per second. */
  deliveryRate: wide,
  busyTimeUs: wide,
  rwndLimitedUs: wide,
  sndbufLimitedUs: wide,
  delivered: count32,
  deliveredCe: count32,
  bytesSent: count64,
  bytesRetrans: count64,
  dsackDups: count32,
  reordSeen: count32,
  rcvOoopack: count32,
  sndWnd: u32,
  rcvWnd: u32,
  rehash: count32,
  totalRto: u16,
  totalRtoRecoveries: u16,
  totalRtoTimeMs: u32,
});

/** The kernel's `tcp_info`, by its names. A time ends in its unit. An older kernel leaves out the later fields. */
export type TcpInfo = Partial<Output<typeof tcpInfo>>;
