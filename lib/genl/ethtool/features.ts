import { checked, checkObject, invalid, unknownWord, within } from '../../codec/internal';
import { type CallOptions, type Device, NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adapt, operationOf } from '../operation';
import type { Bits } from './bitset';
import { ethtool } from './family';
import { type Addressed, checkDevice, EthtoolGroup, explained } from './groups';
import { type EthtoolFeature, type EthtoolFeatures, toFeatures } from './values';

/** What came of a change of features. */
export interface EthtoolFeaturesOutcome {
  /** The features whose state changed and their new state, with those that depend on the ones that were named. */
  changed: Record<string, boolean>;
  /** The features that are now requested, but not yet so, since they depend on others. */
  pending: Record<string, boolean>;
}

const get = adapt(operationOf(ethtool, 'getFeatures'), (input: Addressed) => input, toFeatures);
const set = explained('ethtool.features.set', operationOf(ethtool, 'setFeatures'));

function wishesOf(changes: Readonly<Record<string, boolean | EthtoolFeature | undefined>>): Map<string, boolean> {
  checkObject(changes);
  const wishes = new Map<string, boolean>();
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) continue;
    const wish: unknown = typeof value === 'object' ? value?.requested : value;
    if (typeof wish !== 'boolean') throw within(name, invalid('true or false', value));
    wishes.set(name, wish);
  }
  return wishes;
}

/** The offloads and other features, as in `ethtool -k`. */
export class EthtoolFeatureSettings extends EthtoolGroup<EthtoolFeatures> {
  /** @internal */
  constructor(binding: Binding) {
    super(binding, { name: 'ethtool.features', get });
  }

  /**
   * Turns the named features on or off. The `features` that `get` gave may be passed back. If one is unknown, or fixed
   * in the other state, it rejects and changes none.
   */
  async set(
    dev: Device,
    changes: Readonly<Record<string, boolean | EthtoolFeature | undefined>>,
    options?: CallOptions,
  ): Promise<EthtoolFeaturesOutcome> {
    checked(set.name, () => checkDevice(dev));
    const wishes = checked(set.name, () => wishesOf(changes));
    return await this.binding.engine.run(set.name, options, async (call) => {
      const { features } = await this.read(call, dev);
      for (const [name, wish] of wishes) {
        if (!Object.hasOwn(features, name)) throw unknownWord('feature', name, Object.keys(features));
        const { fixed, active } = features[name];
        if (!fixed || active === wish) continue;
        const text = `'${name}' is fixed ${active ? 'on' : 'off'}`;
        throw new NetlinkError({ operation: call.name, subject: String(dev), errno: -ERRNO.EOPNOTSUPP, text });
      }
      const mask = [...wishes.keys()].filter((name) => !features[name].fixed);
      const wanted = { mask, on: mask.filter((name) => wishes.get(name)) };
      const reply = await this.binding.getWithin(call, set, { dev, wanted });
      const states = ({ mask = [], on }: Bits = { on: [] }): Record<string, boolean> =>
        Object.fromEntries(mask.map((name) => [name, on.includes(name)]));
      return { changed: states(reply.active), pending: states(reply.wanted) };
    });
  }
}
