// linux/if_link.h: struct rtnl_link_stats64. It has grown over the years, and is read as far as the kernel sends it.
import { counter64, struct } from '../../codec/internal';

const counter = counter64();

export const linkStats = struct({
  rxPackets: counter,
  txPackets: counter,
  rxBytes: counter,
  txBytes: counter,
  rxErrors: counter,
  txErrors: counter,
  rxDropped: counter,
  txDropped: counter,
  multicast: counter,
  collisions: counter,
  rxLengthErrors: counter,
  rxOverErrors: counter,
  rxCrcErrors: counter,
  rxFrameErrors: counter,
  rxFifoErrors: counter,
  rxMissedErrors: counter,
  txAbortedErrors: counter,
  txCarrierErrors: counter,
  txFifoErrors: counter,
  txHeartbeatErrors: counter,
  txWindowErrors: counter,
  rxCompressed: counter,
  txCompressed: counter,
  rxNohandler: counter,
  rxOtherhostDropped: counter,
});
