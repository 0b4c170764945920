// The front door of the socket layer.
export { addon, native, type NativeNamespace, task } from './addon';
export { AF, NETLINK, SOL } from './constants';
export { codeOf, ERRNO, type SystemError, systemError, textOf } from './errno';
export { Envelope } from './listener';
export { type Netns, NETNS_DIRECTORY, openNamespace, pathOf } from './namespace';
export { checkUint, OpenSocket, type Protocol, protocolName, protocolNumber } from './open';
export { Sender } from './sender';
export { isInline, type SystemOptions, SystemTransport, systemTransport } from './system';
export {
  type Channel,
  type ChannelOptions,
  checkTransport,
  ClosableTransport,
  type DatagramTraits,
  type Receiver,
  Transport,
  transportClosed,
} from './transport';
export { nextTurn, turnIsSpent } from './turn';
