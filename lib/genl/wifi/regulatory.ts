import { checked, checkKeys, invalid, within } from '../../codec/internal';
import { type CallOptions, NetlinkError, prepare, type ReadOptions } from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adminOperationOf, operationOf } from '../operation';
import type { WifiRegulatoryDomain } from './domain';
import { nl80211 } from './family';

const get = operationOf(nl80211, 'getRegulatory', 'wifi.regulatory.get');
const set = adminOperationOf(nl80211, 'setRegulatory', 'wifi.regulatory.set');

// The kernel acknowledges a country at once, acts on it later, and says nothing if it does not. It gives up on finding
// the country's rules after about 3 s.
const POLL_MS = 50;
const POLLS = 100;

/** The regulatory domain, as in `iw reg`. It is the whole machine's, whatever the namespace. */
export class WifiRegulatory {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    this.#binding = binding;
  }

  /**
   * Gives the machine's domain. With `phy`, it gives that radio's own domain if it has one.
   * @throws `ENODEV` if there is no such radio.
   */
  async get(
    key: {
      /** A radio, by name or index. */
      phy?: string | number;
    } = {},
    options?: ReadOptions,
  ): Promise<WifiRegulatoryDomain> {
    checked(get.name, () => checkKeys(key, ['phy']));
    return await this.#binding.get(get, key, options);
  }

  /**
   * Sets the machine's domain to that of a country, such as `'DE'`, or to the world's, `'00'`. It resolves once the
   * domain is in force.
   * @throws `ENODATA` if the kernel has not taken it after 5 s, as when it has no rules for the country.
   */
  async set(country: string, options?: CallOptions): Promise<void> {
    const binding = this.#binding;
    checked(set.name, () => {
      if (typeof country === 'string' && /^(?:[a-z]{2}|00)$/i.test(country)) return;
      throw within('country', invalid("two letters, or '00' for the world", country));
    });
    const wanted = country.toUpperCase();
    await binding.engine.run(set.name, options, async (call) => {
      await binding.send(call, prepare(set, { country: wanted }));
      if (!call.client.transport.readsBack) return;
      for (let poll = 1; ; poll++) {
        const found = (await binding.getWithin(call, get, {})).country;
        if (found === wanted) return;
        if (poll === POLLS) {
          const text = `the kernel did not take it, and the domain is '${found}'`;
          const hint = 'regulatory.db may be missing or lack the country, or an access point may have set another';
          throw new NetlinkError({ operation: call.name, subject: wanted, errno: -ERRNO.ENODATA, text, hint });
        }
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      }
    });
  }
}
