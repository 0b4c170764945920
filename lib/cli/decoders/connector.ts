// The connector, whose messages are told apart by their payload and not by their type.
import { Source } from '../../codec/internal';
import { control, isProcessMessage, processMessage } from '../../process/internal';
import type { Dialect } from './dialect';

/** The longer form of a request adds a mask of events. */
const LONGEST_CONTROL = control.size + 4;

export const connectorDialect: Dialect = ({ payload }) => {
  if (!isProcessMessage(new Source(payload), 0, payload.length)) return undefined;
  // Most programs set no flag on a request, but each is far shorter than an event.
  const isControl = payload.length <= LONGEST_CONTROL;
  return isControl ? { name: 'proc control', decoders: [control] } : { name: 'proc event', decoders: [processMessage] };
};
