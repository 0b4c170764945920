// What each protocol tells the decoder of its messages.
import type { Message } from '../../codec/internal';
import type { Decoder } from '../../core';

/** What is known of a type of message. */
export interface MessageReading {
  readonly name: string;
  /** The decoders to try in turn, until one gives a value. */
  readonly decoders?: readonly Decoder<unknown>[];
  /** Where its attributes start, for when no decoder gives a value. */
  readonly headerSize?: number;
  /** How much of the payload comes before what the decoders read. */
  readonly skip?: number;
  readonly secret?: boolean;
}

/** Names a message. It may remember what earlier ones said. */
export type Dialect = (message: Message, isRequest: boolean) => MessageReading | undefined;

/** The header's name for a number of a table of constants. */
export function nameIn(table: Readonly<Record<string, number>>, number: number, prefix: string): string | undefined {
  const name = Object.keys(table).find((key) => table[key] === number);
  return name && prefix + name;
}
