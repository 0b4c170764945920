// The tables of an entry, under this family's names. They live in `common`, since packets carry entries too.
import { NFNL_SUBSYS } from './constants';

export {
  type ConntrackEntry,
  type ConntrackTuple,
  conntrackCoveredFamily as coveredFamily,
  conntrackEntry as entry,
  conntrackFamily as family,
  conntrackHeader as header,
  conntrackListed as listed,
  conntrackMessage as message,
  conntrackProtocol as protocol,
  conntrackSctp as sctp,
  conntrackStatus as status,
  conntrackTcp as tcp,
  conntrackTcpFlags as tcpFlags,
  conntrackTuple as tuple,
  conntrackTupleProtocol as tupleProtocol,
  type WireTuple,
} from '../common';

/** The netlink type of an `IPCTNL_MSG_CT_*`. */
export const typeOf = (message: number): number => (NFNL_SUBSYS.CTNETLINK << 8) | message;
