// The kernel's names for bits and counters, which replies in the compact form only number.
import type { Call } from '../../core';
import type { Binding } from '../binding';
import { operationOf } from '../operation';
import type { Bits, EthtoolBit } from './bitset';
import { ethtool } from './family';

const getStrings = operationOf(ethtool, 'getStrings');

/** The string sets that are the same for every device. Each is asked for once. */
export class StringSets {
  readonly #binding: Binding;
  readonly #sets = new Map<number, ReadonlyMap<number, string | undefined>>();

  constructor(binding: Binding) {
    this.#binding = binding;
  }

  /** Gives what names the bits of one set. A bit with no name stays a number. */
  async of(call: Call, id: number): Promise<(bit: EthtoolBit) => EthtoolBit> {
    if (!this.#sets.has(id)) {
      // The kernel wants a header, even one that names no device.
      const { sets } = await this.#binding.getWithin(call, getStrings, { requestFlags: 0, sets: [{ id }] });
      this.#sets.set(id, new Map(sets.flatMap(({ strings }) => strings.map(({ index, text }) => [index, text]))));
    }
    const names = this.#sets.get(id);
    return (bit) => names?.get(bit as number) || bit;
  }

  /** The message with names in each of its bitsets. */
  async fill<T extends object>(call: Call, id: number, message: T): Promise<T> {
    const name = await this.of(call, id);
    const entries = Object.entries(message).map(([key, value]: [string, Partial<Bits> | undefined]) =>
      value?.on ? [key, { on: value.on.map(name), mask: value.mask?.map(name) }] : [key, value],
    );
    return Object.fromEntries(entries) as T;
  }
}
