import type { Decoder } from '../../core';
import {
  logConfig,
  loggedPacket,
  NFNL_SUBSYS,
  NFQNL_MSG,
  NFULNL_MSG,
  queueConfig,
  queuedPacket,
  verdictMessage,
} from '../../packets/internal';
import { type MessageReading, nameIn } from './dialect';

type Subsystem = (command: number) => MessageReading | undefined;

function subsystem(
  prefix: string,
  commands: Record<string, number>,
  tables: Record<number, Decoder<unknown>>,
): Subsystem {
  return (command) => {
    const name = nameIn(commands, command, prefix);
    return name === undefined ? undefined : { name, decoders: [tables[command]] };
  };
}

/** The messages of netfilter's log and queue, by the subsystem's number. */
export const packetSubsystems: Record<number, Subsystem> = {
  [NFNL_SUBSYS.ULOG]: subsystem('NFULNL_MSG_', NFULNL_MSG, {
    [NFULNL_MSG.PACKET]: loggedPacket,
    [NFULNL_MSG.CONFIG]: logConfig,
  }),
  [NFNL_SUBSYS.QUEUE]: subsystem('NFQNL_MSG_', NFQNL_MSG, {
    [NFQNL_MSG.PACKET]: queuedPacket,
    [NFQNL_MSG.VERDICT]: verdictMessage,
    [NFQNL_MSG.CONFIG]: queueConfig,
    [NFQNL_MSG.VERDICT_BATCH]: verdictMessage,
  }),
};
