import { badInteger, checked, checkKeys, defined, ipAddress, within } from '../../codec/internal';
import {
  type CallOptions,
  canonical,
  type Operation,
  prepare,
  type Read,
  type ReadOptions,
  type Refusal,
  Resource,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adapt, adminOperationOf } from '../operation';
import {
  ipvs,
  type IpvsService,
  type IpvsServiceInput,
  type IpvsServiceKey,
  type IpvsServiceSettings,
  service,
  serviceTable,
} from './family';

/** The fields that services can be selected by. */
export type IpvsServiceFields = IpvsServiceKey & {
  /** The scheduler's name, such as `'wlc'`. */
  scheduler?: string;
};

const SETTINGS = ['scheduler', 'flags', 'persistence', 'netmask', 'persistenceEngine'];

/** Checks a service, and gives its key as it would be listed. */
export function keyOf(input: IpvsServiceKey): IpvsServiceKey {
  const { family, protocol, address, port, fwmark } = canonical(service, input);
  return defined({ family, protocol, address, port, fwmark });
}

/** An address and port, as `ipvsadm` writes them. */
export function endpointOf(address?: string, port?: number): string {
  return address?.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

function hint({ errno }: Refusal, { scheduler = 'wlc', persistenceEngine }: IpvsServiceInput): string | undefined {
  if (errno === -ERRNO.ESRCH) return 'no such service';
  if (errno !== -ERRNO.ENOENT) return undefined;
  return `no scheduler '${scheduler}'${persistenceEngine ? `, or no persistence engine '${persistenceEngine}'` : ''}`;
}

/** The kernel counts persistence in 32 bits of ticks, which wrap. With the shortest ticks, this many seconds fit. */
const MAX_PERSISTENCE = 4_294_967;

function checkPersistence(persistence: unknown): void {
  if (Number(persistence) > MAX_PERSISTENCE) throw within('persistence', badInteger(persistence, 0, MAX_PERSISTENCE));
}

function operation(
  command: 'newService' | 'setService' | 'delService' | 'getService' | 'zero',
  verb: string,
): Operation<IpvsServiceInput, IpvsService> {
  const wire = adminOperationOf(ipvs, command, `ipvs.service.${verb}`);
  return {
    // `null` is refused; `undefined` would leave the attribute out, and a `zero` would then mean every service.
    ...adapt(
      wire,
      (input: IpvsServiceInput) => {
        if (command === 'newService') checkPersistence(input?.persistence);
        return { service: input ?? null };
      },
      (reply) => reply.service,
    ),
    subject: ({ fwmark, address, port }) => (fwmark === undefined ? endpointOf(address, port) : `fwmark ${fwmark}`),
    hint,
  };
}

const [get, set, zero] = [
  operation('getService', 'get'),
  operation('setService', 'set'),
  operation('zero', 'resetCounters'),
];

/** Tells a listed service from the others. */
export function identityOf({ family, protocol, address, port, fwmark }: IpvsServiceKey): string {
  return [family, protocol, address, port, fwmark].join();
}

export const listServices = {
  ...adapt(
    adminOperationOf(ipvs, 'getService'),
    () => ({}),
    (reply) => reply.service,
  ),
  keyOf: identityOf,
};

/**
 * The virtual services. Deleting one deletes its destinations.
 * @missing ESRCH
 */
export class IpvsServices extends Resource<IpvsService, IpvsServiceFields, IpvsServiceInput, IpvsServiceKey> {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    super(binding.engine, {
      name: 'ipvs.service',
      filter: {
        keys: ['family', 'protocol', 'address', 'port', 'fwmark', 'scheduler'],
        typeOf: (key) => (key === 'address' ? ipAddress : serviceTable.typeOf(key)),
      },
      dump: binding.bound(listServices),
      add: binding.bound(operation('newService', 'add')),
      del: binding.bound(operation('delService', 'del')),
      gone: ['ESRCH'],
      identify: identityOf,
    });
    this.#binding = binding;
  }

  /**
   * Gives one service.
   * @throws `ESRCH` if it is missing.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: IpvsServiceKey,
    options?: O,
  ): Promise<Read<IpvsService, O>> {
    return (await this.#binding.get(get, key, options)) as Read<IpvsService, O>;
  }

  /**
   * Changes the given fields. The kernel takes only whole services, so this reads it first.
   * @throws `ESRCH` if it is missing.
   */
  async set(key: IpvsServiceKey, changes: IpvsServiceSettings, options?: CallOptions): Promise<void> {
    const binding = this.#binding;
    const wanted = checked(set.name, () => {
      checkKeys(changes, SETTINGS);
      checkPersistence(changes.persistence);
      const both = { ...keyOf(key), ...defined(changes) };
      prepare(set, both);
      return structuredClone(both);
    });
    await binding.engine.run(set.name, options, async (call) => {
      const current = await binding.getWithin(call, get, wanted);
      await binding.send(call, prepare(set, { ...current, ...wanted }), true);
    });
  }

  /**
   * Sets the statistics of a service and its destinations to zero.
   * @throws `ESRCH` if it is missing.
   */
  async resetCounters(key: IpvsServiceKey, options?: CallOptions): Promise<void> {
    await this.#binding.request(zero, key, options);
  }
}
