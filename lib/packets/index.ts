export type { PacketHeaders } from './headers';
export { Nflog, type NflogConfig, type NflogEvent } from './nflog';
export { Nfqueue } from './nfqueue';
export type { LoggedPacket, NetfilterPacket, QueuedPacket } from './packet';
export type { NfqueueConfig, NfqueueDecision, NfqueueHandler, NfqueueOptions, NfqueueVerdict } from './queue-config';
export type { NfqueueStats } from './queue-stats';
export type { NfqueueServer } from './server';
