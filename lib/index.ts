/**
 * Netlink for Node.
 *
 * @module nlkit
 */
export { DecodeError, type Message, type Opaque, type WithBigints, toJson, type UnknownKind } from './codec/internal';
export {
  BulkError,
  type BulkFailure,
  type CallOptions,
  type ClientOptions,
  Connection,
  type ConnectionOptions,
  type DatagramSource,
  isExisting,
  isMissing,
  type Client,
  type NetlinkSocketEvents,
  type Device,
  type Listable,
  type OfKind,
  type Predicate,
  type WithKind,
  type Read,
  type Replaceable,
  type Resource,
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
export type { NumberRange } from './common';

export * from './audit';
export * from './conntrack';
export * from './genl';
export * from './ipset';
export * from './process';
export * from './remote';
export * from './nftables';
export * from './packets';
export * from './route';
export * from './sockdiag';
export * from './state';
export * from './uevent';
export * from './xfrm';
