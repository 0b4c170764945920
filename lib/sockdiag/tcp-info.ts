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
  /** The state of congestion control. */
  caState: enumeration(u8, lowered(TCP_CA)),
  /** The retransmissions in a row that a time-out has caused. */
  retransmits: u8,
  /** The probes that are unanswered. */
  probes: u8,
  /** How often the retransmission time-out has been doubled. */
  backoff: u8,
  /** The TCP options in use. */
  options: flagSet(u8, lowered(TCPI_OPT)),
  /** The window scale of the other host. */
  sndWscale: bits(0, 4),
  /** The window scale of this host. */
  rcvWscale: overlay('sndWscale', bits(4, 4)),
  /** Whether the program, rather than the network, limited `deliveryRate`. */
  deliveryRateAppLimited: boolean(bits(0, 1)),
  /** Why TCP Fast Open failed, as the kernel's number. */
  fastopenClientFail: overlay('deliveryRateAppLimited', bits(1, 2)),
  /** The retransmission time-out, in microseconds. */
  rtoUs: u32,
  /** The time-out of a delayed acknowledgement, in microseconds. */
  atoUs: u32,
  /** The largest segment that it sends, in bytes. */
  sndMss: u32,
  /** The largest segment that the other host seems to send, in bytes. */
  rcvMss: u32,
  /** The segments that are sent and not acknowledged. For a listener, the connections that wait. */
  unacked: u32,
  /** The segments that are selectively acknowledged. For a listener, its backlog's limit. */
  sacked: u32,
  /** The segments that are thought lost. */
  lost: u32,
  /** The retransmitted segments that are in flight. */
  retrans: u32,
  /** Unused by current kernels. */
  fackets: u32,
  /** The milliseconds since it last sent data. */
  lastDataSentMs: u32,
  /** Unused by the kernel, and always 0. */
  lastAckSentMs: u32,
  /** The milliseconds since it last received data. */
  lastDataRecvMs: u32,
  /** The milliseconds since it last received an acknowledgement. */
  lastAckRecvMs: u32,
  /** The path's MTU, in bytes. */
  pmtu: u32,
  /** The present limit of the receive window, in bytes. */
  rcvSsthresh: u32,
  /** The smoothed round-trip time, in microseconds. */
  rttUs: u32,
  /** The variation of the round-trip time, in microseconds. */
  rttvarUs: u32,
  /** The slow-start threshold, in segments. */
  sndSsthresh: u32,
  /** The congestion window, in segments. */
  sndCwnd: u32,
  /** The largest segment that it announced, in bytes. */
  advmss: u32,
  /** By how many segments the path is thought to reorder. */
  reordering: u32,
  /** The receiver's estimate of the round-trip time, in microseconds. */
  rcvRttUs: u32,
  /** The receiver's estimate of the bytes that arrive in a round trip. */
  rcvSpace: u32,
  /** All segments that were retransmitted. */
  totalRetrans: count32,
  /** The rate at which it paces its packets, in bytes per second. */
  pacingRate: wide,
  /** The limit of `pacingRate`, in bytes per second. No limit is 2^64. */
  maxPacingRate: wide,
  /** The bytes that the other host has acknowledged. */
  bytesAcked: count64,
  /** The bytes that were received in order. */
  bytesReceived: count64,
  /** The segments that were sent. */
  segsOut: count32,
  /** The segments that were received. */
  segsIn: count32,
  /** The bytes that are queued and not yet sent. */
  notsentBytes: u32,
  /** The shortest round-trip time, in microseconds. */
  minRttUs: u32,
  /** The segments with data that were received. */
  dataSegsIn: count32,
  /** The segments with data that were sent. */
  dataSegsOut: count32,
  /** The most recent rate of delivery, in bytes per second. */
  deliveryRate: wide,
  /** The microseconds for which it had data to send. */
  busyTimeUs: wide,
  /** The microseconds for which the other host's window held it back. */
  rwndLimitedUs: wide,
  /** The microseconds for which its send buffer held it back. */
  sndbufLimitedUs: wide,
  /** The segments that reached the other host. */
  delivered: count32,
  /** The segments that reached the other host with a mark of congestion. */
  deliveredCe: count32,
  /** The bytes that were sent, retransmissions included. */
  bytesSent: count64,
  /** The bytes that were retransmitted. */
  bytesRetrans: count64,
  /** The segments that the other host reported as duplicates. */
  dsackDups: count32,
  /** How often reordering was seen. */
  reordSeen: count32,
  /** The packets that arrived out of order. */
  rcvOoopack: count32,
  /** The other host's receive window, in bytes. */
  sndWnd: u32,
  /** This host's receive window, in bytes. */
  rcvWnd: u32,
  /** How often the flow's hash was changed to try another path. */
  rehash: count32,
  /** How many retransmission time-outs there were. */
  totalRto: u16,
  /** How many recoveries began with such a time-out. */
  totalRtoRecoveries: u16,
  /** The milliseconds spent in those recoveries. */
  totalRtoTimeMs: u32,
});

/** The kernel's `tcp_info`, by its names. A time ends in its unit. An older kernel leaves out the later fields. */
export type TcpInfo = Partial<Output<typeof tcpInfo>>;
