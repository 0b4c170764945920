import { checked, string, u32 } from '../../codec/internal';
import {
  type Call,
  compileFilterNow,
  fieldAmong,
  type Filter,
  filterBy,
  list,
  prepare,
  READING,
  type ReadOptions,
} from '../../core';
import type { Binding } from '../binding';
import { operationOf } from '../operation';
import { nl80211 } from './family';
import { joinPhys, type WifiPhy } from './phy';
import { noSuchPhy } from './phy-names';

/** The fields that radios can be selected by. */
export interface WifiPhyFields {
  /** The radio's index. */
  index?: number;
  /** Its name, such as `'phy0'`. */
  name?: string;
}

const get = operationOf(nl80211, 'getPhy', 'wifi.phy.get');
const phyFilter = filterBy<WifiPhy>({ index: fieldAmong('index', u32), name: fieldAmong('name', string) });

/** The radios, as in `iw phy`. */
export class WifiPhys {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    this.#binding = binding;
  }

  // Unless it may split the description, the kernel leaves out its newer parts, such as the 6 GHz band.
  async #read(call: Call, index?: number): Promise<WifiPhy[]> {
    const dump = this.#binding.bound({ ...get, name: call.name });
    return joinPhys(await list(call, dump, { phy: index, split: true }, { last: true }));
  }

  /** Gives all that match. */
  async list(filter?: Filter<WifiPhy, WifiPhyFields>, options?: ReadOptions): Promise<WifiPhy[]> {
    const name = 'wifi.phy.list';
    const keep = checked(name, () => compileFilterNow(phyFilter, filter));
    return await this.#binding.engine.run(
      name,
      options,
      async (call) => (await this.#read(call)).filter(keep),
      READING,
    );
  }

  /**
   * Gives the radio with this name or index.
   * @throws `ENODEV` if there is none.
   */
  async get(phy: string | number, options?: ReadOptions): Promise<WifiPhy> {
    prepare(get, { phy: phy ?? null });
    const find = async (call: Call): Promise<WifiPhy> => {
      const phys = await this.#read(call, typeof phy === 'number' ? phy : undefined);
      const found = phys.find(({ index, name }) => index === phy || name === phy);
      if (found === undefined) throw noSuchPhy(call, phy);
      return found;
    };
    return await this.#binding.engine.run(get.name, options, find, READING);
  }
}
