export type { SocketFilter } from './filter';
export type { InetSocket, InetSocketKey } from './inet';
export type { SocketProcess } from './processes';
export { SockDiag } from './sockdiag';
export type { TcpInfo } from './tcp-info';
export type { UnixSocket } from './unix';
export type { OneOrMore } from './filter';
export type { SocketListOptions, SocketOf } from './sockdiag';
