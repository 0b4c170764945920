// What the layers above use of this folder, beyond its public names.
export { NFNL_SUBSYS, NFQNL_MSG, NFULNL_MSG } from './constants';
export { encodeLoggedPacket, logConfig, loggedPacket, queueConfig, queuedPacket, verdictMessage } from './schema';
