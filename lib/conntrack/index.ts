export { Conntrack, type ConntrackEvent, type ConntrackEventFilter } from './conntrack';
export type { ConntrackFilter } from './filter';
export type { ConntrackChanges, ConntrackInput, ConntrackKey } from './requests';
export type { ConntrackEntry, ConntrackTuple } from './schema';
export type { ConntrackStats } from './stats';
export type { Expectation, ExpectationInput, ExpectationKey } from './expectation-schema';
export type { ExpectationEvent, ExpectationFilter, Expectations } from './expectations';
