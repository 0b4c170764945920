import { decode } from '../../codec/internal';
import {
  type InetProtocol,
  inetRequest,
  inetSockets,
  protocol,
  SOCK,
  unixDiagReq,
  unixSockets,
} from '../../sockdiag/internal';
import { AF } from '../../socket';
import { type Dialect, nameIn } from './dialect';

const TYPES = { DIAG_BY_FAMILY: SOCK.DIAG_BY_FAMILY, DESTROY: SOCK.DESTROY };

export function sockDiagDialect(): Dialect {
  // Only the request names the protocol. Without one it is 0.
  let asked: InetProtocol = 0;
  return ({ type, payload }, isRequest) => {
    const name = nameIn(TYPES, type, 'SOCK_');
    if (name === undefined) return undefined;
    if (payload[0] === AF.UNIX) return { name, decoders: [isRequest ? unixDiagReq : unixSockets] };
    if (payload.length < 2 || (payload[0] !== AF.INET && payload[0] !== AF.INET6)) return { name };
    if (isRequest) asked = decode(protocol, payload.subarray(1, 2));
    return { name, decoders: [isRequest ? inetRequest : inetSockets(asked)] };
  };
}
