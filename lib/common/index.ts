// What several families or tools need, and the core does not.
export { IP_CT_TCP_FLAG, IPS } from './conntrack/constants';
export {
  type ConntrackEntry,
  type ConntrackTuple,
  coveredFamily as conntrackCoveredFamily,
  entry as conntrackEntry,
  family as conntrackFamily,
  header as conntrackHeader,
  listed as conntrackListed,
  message as conntrackMessage,
  protocol as conntrackProtocol,
  sctp as conntrackSctp,
  status as conntrackStatus,
  tcp as conntrackTcp,
  tcpFlags as conntrackTcpFlags,
  tuple as conntrackTuple,
  tupleProtocol as conntrackTupleProtocol,
  readNestedEntry,
  type WireTuple,
} from './conntrack/schema';
export { nfgenmsg } from './netfilter';
export { withheldFrom } from './secrets';
export { type NumberRange, respell, withEitherSeparator } from './spellings';
export {
  decodeTextFile,
  locate,
  normalizeText,
  placeMessage,
  readTextFile,
  readTextFileSync,
  type SourceText,
} from './text-file';
