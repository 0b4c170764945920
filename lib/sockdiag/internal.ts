// What the layers above use of this folder, beyond its public names.
export { SOCK } from './constants';
export { type InetProtocol, inetRequest, inetSockets, protocol } from './inet';
export { unixDiagReq, unixSockets } from './unix';
