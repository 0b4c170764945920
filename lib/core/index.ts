// The front door of the core.
export { Call, type Resolver } from './call/call';
export { ClientContext } from './call/context';
export { armDeadline } from './call/deadline';
export {
  abortError,
  BulkError,
  type BulkFailure,
  captureOrigin,
  closedError,
  hasCode,
  isExisting,
  isMissing,
  maybeApplied,
  NetlinkError,
  type Refusal,
  restack,
} from './call/errors';
export {
  CALL_KEYS,
  type CallOptions,
  checkOptions,
  CLIENT_KEYS,
  type ClientOptions,
  type KernelWarning,
  type Read,
  READ_KEYS,
  type ReadOptions,
  WATCH_KEYS,
  type WatchOptions,
} from './call/options';
export { type RunOptions, runWithCallbacks, uninterrupted } from './call/run';
export { Client } from './client';
export { IFLA, RTEXT_FILTER, RTM } from './devices/constants';
export {
  addDeviceNames,
  type Device,
  device,
  deviceAltname,
  deviceIndex,
  deviceName,
  deviceNamer,
  findDevice,
  holdsDevice,
  holdsForeignDevices,
  identify,
} from './devices/devices';
export { Engine, READING } from './engine';
export {
  allOf,
  canonicalField,
  compileFilter,
  compileFilterNow,
  covers,
  type Criteria,
  type Filter,
  filterBy,
  type FilterTable,
  filterTest,
  flushCriteria,
  type FlushFilter,
  listCriteria,
  type LookUp,
  type Matcher,
  type OfKind,
  type Predicate,
  readBack,
  type WithKind,
} from './filter/filter';
export { canonical, fieldAmong, fieldCovers, fieldWithin, oneOrMore } from './filter/matchers';
export { Connection, type ConnectionOptions, type RawRequest } from './raw/connection';
export {
  type DatagramSource,
  NetlinkSocket,
  type NetlinkSocketEvents,
  type NetlinkSocketOptions,
} from './raw/netlink-socket';
export {
  Listable,
  type ListTable,
  Replaceable,
  type ReplaceableTable,
  Resource,
  type ResourceTable,
  type Verb,
} from './resource/resource';
export { sendAmended } from './send/amend';
export { messageOffsets, sendBatch } from './send/batch';
export { bulk, type BulkOptions, failuresOf, isChunkFull, type Many, type Substitute } from './send/bulk';
export { Dump, list, type ListOptions, readyToDump } from './send/dump';
export {
  appendRequest,
  type Decoder,
  type Operation,
  prepare,
  type Prepared,
  prepareDump,
  readPayload,
  takeEncoded,
} from './send/operation';
export { lostError, onlyReply, request, type SendOptions, sendPrepared } from './send/request';
export { markOf, readStatus, refusalOf, type Status } from './send/status';
export { CREATE, holdFor, REPLACE, requestOf, requireFields } from './send/verbs';
export { fenceMessage, Multiplexer, type PendingRequest, type Registration } from './sockets/multiplexer';
export { AsyncQueue, type Stream } from './stream/async-queue';
export { stream, type StreamPart } from './stream/stream';
export { type Overflow, type Sink, sinkOf, Subscription, type Topic, type Watch } from './watch/watch';
