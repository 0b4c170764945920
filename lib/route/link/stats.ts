// linux/if_link.h: struct rtnl_link_stats64. It has grown over the years, and is read as far as the kernel sends it.
import { counter64, struct } from '../../codec/internal';

const counter = counter64();

export const linkStats = struct({
  /** The good packets that were received. */
  rxPackets: counter,
  /** The packets that were sent. */
  txPackets: counter,
  /** The bytes that were received. */
  rxBytes: counter,
  /** The bytes that were sent. */
  txBytes: counter,
  /** The bad packets that were received. */
  rxErrors: counter,
  /** The packets that could not be sent. */
  txErrors: counter,
  /** The packets that were received and not processed, as for lack of room or of a protocol. */
  rxDropped: counter,
  /** The packets that were dropped on their way out. */
  txDropped: counter,
  /** The multicast packets that were received. */
  multicast: counter,
  /** The collisions while sending. */
  collisions: counter,
  /** The packets that were dropped for a bad length. */
  rxLengthErrors: counter,
  /** The overflows of the receiver's buffer. */
  rxOverErrors: counter,
  /** The packets with a bad CRC. */
  rxCrcErrors: counter,
  /** The frames with an error of alignment. */
  rxFrameErrors: counter,
  /** The errors of the receiver's FIFO. */
  rxFifoErrors: counter,
  /** The packets that the device dropped because the host did not keep up. */
  rxMissedErrors: counter,
  /** The frames that were given up after too many collisions. */
  txAbortedErrors: counter,
  /** The frames that failed because the carrier was lost. */
  txCarrierErrors: counter,
  /** The underruns of the transmitter's FIFO. */
  txFifoErrors: counter,
  /** The failed heartbeat tests of old half-duplex Ethernet. */
  txHeartbeatErrors: counter,
  /** The frames that failed by a late collision. */
  txWindowErrors: counter,
  /** The compressed packets that were received. */
  rxCompressed: counter,
  /** The compressed packets that were sent. */
  txCompressed: counter,
  /** The packets that were dropped because the device was not meant to receive, as on a bond's backup port. */
  rxNohandler: counter,
  /** The packets that were dropped because they were addressed to another host. */
  rxOtherhostDropped: counter,
});
