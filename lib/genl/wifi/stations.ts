// What the kernel lists for one interface at a time: its peers, and its surveys of channels.
import { boolean, checked, checkKeys, mac, scaled, type Type, u32, u8 } from '../../codec/internal';
import {
  type Device,
  device,
  list,
  Listable,
  type ListTable,
  type Operation,
  type Read,
  type ReadOptions,
  requireFields,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adapt, operationOf } from '../operation';
import { nl80211 } from './family';
import { getInterface, interfaceHint, listInterfaces } from './interfaces';
import { station, type WifiStation, type WifiSurvey } from './station';

/** The fields that peers can be selected by. */
export interface WifiStationFields {
  /** The interface, by name or index. By default every wireless interface is asked. */
  dev?: Device;
  /** The peer's MAC address. */
  address?: string;
}

/** The fields that surveys can be selected by. */
export interface WifiSurveyFields {
  /** The interface, by name or index. By default every wireless interface is asked. */
  dev?: Device;
  /** The channel's centre frequency, in MHz. */
  frequency?: number;
  /** Whether the radio is on the channel now. */
  inUse?: boolean;
}

function perInterface<T, Fields extends { dev?: Device }>(
  binding: Binding,
  name: string,
  dump: Operation<{ dev: Device }, T>,
  types: Readonly<Record<keyof Fields, Type>>,
): ListTable<T, Fields> {
  return {
    name,
    filter: { keys: Object.keys(types), typeOf: (key) => types[key as keyof Fields] },
    // An interface may go before its turn comes, and a driver may keep no such list.
    dump: binding.bound({ ...adapt(dump, ({ dev }: Fields) => ({ dev: dev! })), emptyOn: ['ENODEV', 'EOPNOTSUPP'] }),
    async split(call, fields) {
      const interfaces =
        fields.dev === undefined
          ? await list(call, binding.bound({ ...listInterfaces, name: call.name }), {})
          : [await binding.getWithin(call, getInterface, { dev: fields.dev })];
      return interfaces.flatMap(({ dev }) => (dev === undefined ? [] : [{ ...fields, dev }]));
    },
  };
}

export const getStation: Operation<{ dev: Device; address?: string }, WifiStation> = {
  ...operationOf(nl80211, 'getStation', 'wifi.station.get'),
  subject: ({ address }) => address,
  hint: (refusal) => (refusal.errno === -ERRNO.ENOENT ? 'no such station' : interfaceHint(refusal)),
};

/** The peers of the interfaces, as in `iw dev wlan0 station dump`. */
export class WifiStations extends Listable<WifiStation, WifiStationFields> {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    super(
      binding.engine,
      perInterface<WifiStation, WifiStationFields>(binding, 'wifi.station', getStation, { dev: device, address: mac }),
    );
    this.#binding = binding;
  }

  /**
   * Gives one peer.
   * @throws `ENOENT` if it is missing, and `ENODEV` if the interface is.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: Required<WifiStationFields>,
    options?: O,
  ): Promise<Read<WifiStation, O>> {
    checked(getStation.name, () => {
      checkKeys(key, [...station.plan.keys, 'devName']);
      requireFields(key, 'dev', 'address');
    });
    const { dev, address } = key;
    return (await this.#binding.get(getStation, { dev, address }, options)) as Read<WifiStation, O>;
  }
}

export function surveys(binding: Binding): Listable<WifiSurvey, WifiSurveyFields> {
  const types = { dev: device, frequency: scaled(u32, 1000), inUse: boolean(u8) };
  return new Listable(binding.engine, perInterface(binding, 'wifi.survey', operationOf(nl80211, 'getSurvey'), types));
}
