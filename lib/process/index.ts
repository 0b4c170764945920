export type { ProcessEvent, ProcessEventSubject } from './events';
export { type ProcessEventFilter, ProcessEvents } from './process-events';
