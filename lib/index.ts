/**
 * Netlink for Node.
 *
 * @module nlkit
 */
export { DecodeError, type Message, toJson } from './codec/internal';
export {
  BulkError,
  type BulkFailure,
  type CallOptions,
  type ClientOptions,
  Connection,
  type ConnectionOptions,
  type DatagramSource,
  type Device,
  type Filter,
  type FlushFilter,
  type KernelWarning,
  type Many,
  NetlinkError,
  NetlinkSocket,
  type NetlinkSocketOptions,
  type Overflow,
  type RawRequest,
  type ReadOptions,
  type Stream,
  type Watch,
  type WatchOptions,
} from './core';
export {
  type ClosableTransport,
  type Netns,
  type Protocol,
  type SystemOptions,
  systemTransport,
  type Transport,
} from './socket';

export * from './audit';
export * from './conntrack';
export * from './genl';
export * from './remote';
export * from './nftables';
export * from './route';
export * from './sockdiag';
export * from './state';
export * from './uevent';
