import { type Call, type Device, deviceIndex, hasCode, list } from '../../../core';
import { TC_H } from '../constants';
import { majorOf, parseHandle } from '../handles';
import { PARENT_WORDS, type Qdisc, type QdiscInput } from '../schema';
import { qdiscKinds } from './kinds';
import { parentOf, qdiscDump, qdiscsOf, type QdiscWithChildren } from './requests';

type QdiscTarget = Pick<QdiscInput, 'parent' | 'handle'> & { dev: Device; kind: string };

const keyOf = (dev: number, handle: number): string => `${dev} ${handle}`;
const numberOf = (parent: string): number => parseHandle(parent, PARENT_WORDS);
const isTop = (parent: number): boolean => parent === TC_H.ROOT || parent === TC_H.INGRESS;

/** A write with bad input or no device was never sent. */
export function ignoreUnsent(error: unknown): void {
  if (!(error instanceof TypeError || error instanceof RangeError || hasCode(error, 'ENODEV'))) throw error;
}

/** Whether a replace by `target` changes this qdisc, rather than making another in its place. */
export function isChangeOf(present: Qdisc, { kind, handle = '0:' }: QdiscTarget): boolean {
  return present.kind === kind && [0, parseHandle(present.handle)].includes(parseHandle(handle));
}

/**
 * The qdiscs as one call has seen them. The kernel dumps all or none, so a bulk call reads them again only when it
 * comes to one that its own writes may have changed.
 */
export class QdiscSnapshot {
  #byPlace: Map<string, Qdisc> | undefined = undefined;
  readonly #byHandle = new Map<string, Qdisc>();
  readonly #children = new Map<string, Qdisc[]>();
  /** The writes since the dump that have not been sorted into the two sets yet. */
  #writes: QdiscTarget[] = [];
  /** The places whose qdisc, or one directly below it, may have changed. */
  readonly #changed = new Set<string>();
  /** The places that may have a new qdisc, and so have lost all below. */
  readonly #regrafted = new Set<string>();

  /** A survey for a single write decodes only the qdiscs of its device. */
  constructor(private readonly scope: 'one write' | 'many writes') {}

  /** Takes note of a write, which need not be valid. */
  wrote(target: QdiscTarget): void {
    if (this.#byPlace) this.#writes.push({ ...target });
  }

  /** What is at the parent that `target` names. */
  async find(call: Call, target: QdiscTarget): Promise<QdiscWithChildren | undefined> {
    const dev = await deviceIndex(call, target.dev);
    const parent = numberOf(parentOf(target));
    for (const write of this.#writes.splice(0)) await this.#sort(call, write).catch(ignoreUnsent);
    if (this.#isStale(dev, parent)) await this.#read(call, dev);
    const present = this.#byPlace?.get(this.#placeOf(dev, parent));
    return present && { present, children: this.#children.get(keyOf(dev, parseHandle(present.handle))) ?? [] };
  }

  #owner(dev: number, parent: number): Qdisc | undefined {
    return isTop(parent) ? undefined : this.#byHandle.get(keyOf(dev, majorOf(parent)));
  }

  #placeOf(dev: number, parent: number): string {
    const owner = this.#owner(dev, parent);
    return keyOf(dev, owner && qdiscKinds.get(owner.kind)?.oneChild ? majorOf(parent) : parent);
  }

  async #sort(call: Call, write: QdiscTarget): Promise<void> {
    const dev = await deviceIndex(call, write.dev);
    const parent = numberOf(parentOf(write));
    const place = this.#placeOf(dev, parent);
    const present = this.#byPlace?.get(place);
    const owner = this.#owner(dev, parent);
    this.#changed.add(place);
    if (owner) this.#changed.add(this.#placeOf(dev, numberOf(owner.parent)));
    if (present && !isChangeOf(present, write)) this.#regrafted.add(place);
  }

  #isStale(dev: number, parent: number): boolean {
    const place = this.#placeOf(dev, parent);
    if (this.#byPlace === undefined || this.#changed.has(place)) return true;
    if (!this.#byPlace.has(place)) return false;
    for (let owner = this.#owner(dev, parent); owner; owner = this.#owner(dev, numberOf(owner.parent))) {
      if (this.#regrafted.has(this.#placeOf(dev, numberOf(owner.parent)))) return true;
    }
    return false;
  }

  async #read(call: Call, dev: number): Promise<void> {
    const dump = { ...qdiscDump, name: call.name };
    const all = await (this.scope === 'one write' ? qdiscsOf(call, dev) : list(call, dump, {}));
    for (const known of [this.#byHandle, this.#children, this.#changed, this.#regrafted]) known.clear();
    // The kernel's own qdiscs all have the handle zero, and no write reaches below one.
    for (const one of all.filter(({ handle }) => handle !== '0:')) {
      this.#byHandle.set(keyOf(one.dev, parseHandle(one.handle)), one);
      const parent = numberOf(one.parent);
      if (isTop(parent)) continue;
      const key = keyOf(one.dev, majorOf(parent));
      if (!this.#children.get(key)?.push(one)) this.#children.set(key, [one]);
    }
    this.#byPlace = new Map(all.map((one) => [this.#placeOf(one.dev, numberOf(one.parent)), one]));
  }
}
