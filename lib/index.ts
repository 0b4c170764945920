/**
 * Netlink for Node.
 *
 * @module nlkit
 */
export { DecodeError } from './codec/errors';
export { toJson } from './codec/json';
export type { Message } from './codec/views';
export type { Many } from './core/bulk';
export { Connection, type ConnectionOptions, type RawRequest } from './core/connection';
export type { Device } from './core/devices';
export { BulkError, type BulkFailure, NetlinkError } from './core/errors';
export type { Stream } from './core/feed';
export type { Filter, FlushFilter } from './core/filter';
export { type DatagramSource, NetlinkSocket, type NetlinkSocketOptions } from './core/netlink-socket';
export type { CallOptions, ClientOptions, KernelWarning, ReadOptions, WatchOptions } from './core/options';
export type { Overflow, Watch } from './core/watch';
export type { Netns } from './socket/namespace';
export type { Protocol } from './socket/open';
export { type SystemOptions, systemTransport } from './socket/system';
export type { ClosableTransport, Transport } from './socket/transport';

export * from './audit';
export * from './conntrack';
export * from './genl';
export * from './remote';
export * from './nftables';
export * from './route';
export * from './sockdiag';
export * from './state';
export * from './uevent';
