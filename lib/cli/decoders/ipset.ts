import type { Decoder } from '../../core';
import { elementMessage, IPSET_CMD, pairMessage, setMessage } from '../../ipset/internal';
import { type MessageReading, nameIn } from './dialect';

/** The commands whose attributes are not those of a set. */
const DECODERS: Record<number, Decoder<unknown> | undefined> = {
  [IPSET_CMD.RENAME]: pairMessage,
  [IPSET_CMD.SWAP]: pairMessage,
  [IPSET_CMD.ADD]: elementMessage,
  [IPSET_CMD.DEL]: elementMessage,
  [IPSET_CMD.TEST]: elementMessage,
};

export function ipset(command: number): MessageReading | undefined {
  const name = nameIn(IPSET_CMD, command, 'IPSET_CMD_');
  return name === undefined ? undefined : { name, decoders: [DECODERS[command] ?? setMessage] };
}
