export { Conntrack, type ConntrackEvent, type ConntrackEventFilter } from './conntrack';
export type { ConntrackFilter } from './filter';
export type { ConntrackChanges, ConntrackInput, ConntrackKey } from './requests';
export type { ConntrackEntry, ConntrackTuple } from './schema';
export type { ConntrackStats } from './stats';
