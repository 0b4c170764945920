import { badInput, checked, checkKeys, defined, inField } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  canonical,
  compileFilter,
  type Device,
  type FilterTable,
  holdFor,
  NetlinkError,
  type Operation,
  prepare,
  READING,
  type ReadOptions,
  type Refusal,
  requireFields,
  type Resolver,
  Resource,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adapt, operationOf } from '../operation';
import { NL80211_FEATURE } from './constants';
import { nl80211 } from './family';
import { interfaceType } from './fields';
import {
  interfaceTable,
  type WifiInterface,
  type WifiInterfaceChanges,
  type WifiInterfaceFields,
  type WifiInterfaceInput,
} from './interface';
import { findPhy } from './phy-names';

const INPUT_KEYS = ['phy', 'name', 'type', 'address', 'fourAddress'];
const FIELD_KEYS = ['dev', 'name', 'wdev', 'phy', 'type', 'address'] as const;
const LISTED_KEYS = [...interfaceTable.plan.keys, 'channel', 'devName'];

const filter: FilterTable<WifiInterface> = { keys: FIELD_KEYS, typeOf: (key) => interfaceTable.typeOf(key) };

/** The likely cause of a refusal that any command on an interface can meet. */
export function interfaceHint({ errno }: Readonly<Refusal>): string | undefined {
  return errno === -ERRNO.ENODEV ? 'no such wireless interface' : undefined;
}

function changeHint(refusal: Readonly<Refusal>): string | undefined {
  if (refusal.errno === -ERRNO.EOPNOTSUPP) return "the radio lacks this type, or 'fourAddress' for it";
  if (refusal.errno === -ERRNO.EBUSY) return 'set the device down first, and take it out of any bridge';
  return interfaceHint(refusal);
}

/** The fields of a key, checked and copied. A listed interface is a key, and its other fields do not count. */
function fieldsOf(key: Device | WifiInterfaceFields): WifiInterfaceFields {
  if (typeof key !== 'object') return { dev: key ?? null };
  checkKeys(key, key?.wdev === undefined ? FIELD_KEYS : LISTED_KEYS);
  const fields: WifiInterfaceFields = defined(Object.fromEntries(FIELD_KEYS.map((name) => [name, key[name]])));
  if ((fields.wdev ?? fields.dev ?? fields.name) === undefined) throw badInput("needs 'dev', 'name' or 'wdev'");
  return fields;
}

/** The one attribute by which the kernel is to find the interface. Given two, it would take whichever matched first. */
function addressOf({ wdev, dev, name }: WifiInterfaceFields): Pick<WifiInterfaceFields, 'wdev' | 'dev'> {
  return wdev === undefined ? { dev: dev === undefined ? name : dev } : { wdev };
}

function subject(key: Device | WifiInterfaceFields): string {
  return String(typeof key === 'object' ? (key.name ?? key.dev ?? key.wdev) : key);
}

const getWire = operationOf(nl80211, 'getInterface', 'wifi.interface.get');

export const getInterface: Operation<WifiInterfaceFields, WifiInterface> = {
  ...adapt(getWire, addressOf),
  subject,
  hint: interfaceHint,
};

export const listInterfaces: Operation<unknown, WifiInterface> = {
  ...adapt(getWire, () => ({})),
  keyOf: ({ wdev }: WifiInterface) => wdev,
};

/** The interface that has all these fields. */
async function findInterface(binding: Binding, call: Call, fields: WifiInterfaceFields): Promise<WifiInterface> {
  const matches = await compileFilter(call, filter, { fields: { ...fields } });
  const found = await binding.getWithin(call, getInterface, fields);
  if (matches(found)) return found;
  const text = 'the interface does not have all the given fields';
  throw new NetlinkError({ operation: call.name, subject: subject(fields), errno: -ERRNO.ENODEV, text });
}

/** The kernel ignores the address of a new network device unless the driver can take one. */
const takesAddress: Resolver<string | number> = {
  async resolve(call, phy) {
    if (!call.client.transport.readsBack) return 0;
    if ((await findPhy(call, phy)).features & NL80211_FEATURE.MAC_ON_CREATE) return 0;
    const text = 'address: the driver cannot give a new interface an address; set it with link.set afterwards';
    throw new NetlinkError({ operation: call.name, errno: -ERRNO.EOPNOTSUPP, text });
  },
};

const addWire = operationOf(nl80211, 'newInterface');

const add: Operation<WifiInterfaceInput> = {
  ...addWire,
  request: {
    ...addWire.request,
    write(out, input) {
      checkKeys(input, (input as WifiInterface)?.wdev === undefined ? INPUT_KEYS : LISTED_KEYS);
      requireFields(input, 'phy', 'type');
      const { phy, type, address, fourAddress } = input;
      const word = inField('type', () => canonical(interfaceType, type));
      const hasDevice = word !== 'p2p-device' && word !== 'nan';
      if (hasDevice) requireFields(input, 'name');
      if (hasDevice && address !== undefined) holdFor(out, takesAddress, phy);
      // The kernel wants a name even where it makes no device.
      addWire.request.write(out, { phy, name: input.name ?? String(word), type, address, fourAddress });
    },
  },
  oneByOne: true,
  errnoAliases: { [ERRNO.ENFILE]: ERRNO.EEXIST },
  subject: ({ name }) => name,
  hint: (refusal) => (refusal.errno === -ERRNO.ENODEV ? 'no such radio' : changeHint(refusal)),
};

function deletion(binding: Binding): Operation<Device | WifiInterfaceFields> {
  const wire = operationOf(nl80211, 'delInterface');
  const matching: Resolver<WifiInterfaceFields> = {
    async resolve(call, fields) {
      if (call.client.transport.readsBack) await findInterface(binding, call, fields);
      return 0;
    },
  };
  return {
    ...wire,
    request: {
      ...wire.request,
      write(out, key) {
        const fields = fieldsOf(key);
        prepare({ ...getWire, name: 'wifi.interface.del' }, fields);
        // The kernel would delete the interface whatever the other fields say.
        if (Object.keys(fields).length > 1) holdFor(out, matching, fields);
        wire.request.write(out, addressOf(fields));
      },
    },
    oneByOne: true,
    subject,
    hint: interfaceHint,
  };
}

const set: Operation<WifiInterfaceChanges & { dev?: Device }> = {
  ...operationOf(nl80211, 'setInterface', 'wifi.interface.set'),
  subject,
  hint: changeHint,
};

/**
 * The wireless interfaces, as in `iw dev`. A radio can have several.
 * @missing ENODEV
 */
export class WifiInterfaces extends Resource<
  WifiInterface,
  WifiInterfaceFields,
  WifiInterfaceInput,
  Device | WifiInterfaceFields
> {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    super(binding.engine, {
      name: 'wifi.interface',
      filter,
      dump: binding.bound(listInterfaces),
      add: binding.bound(add),
      del: binding.bound(deletion(binding)),
      gone: ['ENODEV'],
    });
    this.#binding = binding;
  }

  /**
   * Gives one interface.
   * @throws `ENODEV` if it is missing, or if the device is not wireless.
   */
  async get(key: Device | WifiInterfaceFields, options?: ReadOptions): Promise<WifiInterface> {
    const fields = checked(getWire.name, () => fieldsOf(key));
    prepare(getWire, fields);
    return await this.engine.run(getWire.name, options, (call) => findInterface(this.#binding, call, fields), READING);
  }

  /**
   * Changes the given fields. Most changes of type need the device to be down.
   * @throws `ENODEV` if it is missing. `EBUSY` if it must be down, and `EOPNOTSUPP` if the radio lacks the type.
   */
  async set(dev: Device, changes: WifiInterfaceChanges, options?: CallOptions): Promise<void> {
    checked(set.name, () => checkKeys(changes, ['type', 'fourAddress']));
    await this.#binding.request(set, { ...changes, dev: dev ?? null }, options);
  }
}
