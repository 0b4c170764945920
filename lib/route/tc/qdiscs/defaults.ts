// The qdiscs that the kernel makes by itself. They are listed with the handle '0:', which no request can give to one.
import { isDeepStrictEqual } from 'node:util';
import { type Call, type Device, deviceIndex, list } from '../../../core';
import { formatHandle, majorOf, parseHandle } from '../handles';
import { PARENT_WORDS, type Qdisc, type QdiscInput } from '../schema';
import { parentOf, qdiscDump, qdiscsOf } from './requests';
import { ignoreUnsent } from './survey';

/** Whether the input is the listing of this qdisc, which the kernel made by itself and no request can change. */
export function isListedDefault(present: Qdisc, { kind, handle, options, sizeTable, estimator }: QdiscInput): boolean {
  const isPlain = present.handle === '0:' && handle === '0:' && (sizeTable ?? estimator) === undefined;
  return isPlain && kind === present.kind && isDeepStrictEqual(options, present.options);
}

/** Whether it is the listing of a default that a device gets as it first goes up, and that has nothing to set. */
function comesWithDevice({ kind, stats }: QdiscInput, parent: number): boolean {
  return stats !== undefined && (majorOf(parent) === 0 || kind === 'noqueue' || kind === 'mq');
}

/** Tells, within one call, which of the qdiscs to add are the kernel's own. */
export class DefaultQdiscs {
  #byDevice: Map<number, Qdisc[]> | undefined = undefined;
  /** The devices that were written to since the last look, as they were named. */
  readonly #written = new Set<Device>();
  /** The indexes of the devices whose qdiscs must be read again. */
  readonly #stale = new Set<number>();

  /** For a single write, only the qdiscs of its device are decoded. */
  constructor(private readonly scope: 'one write' | 'many writes') {}

  /** Takes note of a write to a device, which need not be valid. A new qdisc may bring defaults with it. */
  wrote(dev: Device): void {
    if (this.#byDevice) this.#written.add(dev);
  }

  /** Whether the kernel has made this valid qdisc already, or will when the device goes up. */
  async has(call: Call, input: QdiscInput): Promise<boolean> {
    const parent = parseHandle(parentOf(input), PARENT_WORDS);
    const qdiscs = await this.#qdiscsOf(call, await deviceIndex(call, input.dev));
    const present = qdiscs.find((one) => one.parent === formatHandle(parent));
    if (present) return isListedDefault(present, input);
    return !qdiscs.some((one) => one.parent === 'root') && comesWithDevice(input, parent);
  }

  async #qdiscsOf(call: Call, dev: number): Promise<readonly Qdisc[]> {
    if (this.scope === 'one write') return qdiscsOf(call, dev);
    if (this.#byDevice === undefined) {
      const byDevice = new Map<number, Qdisc[]>();
      for (const one of await list(call, { ...qdiscDump, name: call.name }, {})) {
        if (!byDevice.get(one.dev)?.push(one)) byDevice.set(one.dev, [one]);
      }
      this.#byDevice = byDevice;
    }
    for (const written of this.#written) {
      try {
        this.#stale.add(await deviceIndex(call, written));
      } catch (error) {
        ignoreUnsent(error);
      }
    }
    this.#written.clear();
    if (this.#stale.delete(dev)) this.#byDevice.set(dev, await qdiscsOf(call, dev));
    return this.#byDevice.get(dev) ?? [];
  }
}
