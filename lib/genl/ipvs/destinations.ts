import { checked, checkKeys, checkObject, defined, inField, ipAddress } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  canonical,
  covers,
  list,
  NetlinkError,
  type Operation,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  type Refusal,
  requireFields,
  Resource,
} from '../../core';
import { ERRNO } from '../../socket';
import type { Binding } from '../binding';
import { adapt, adminOperationOf } from '../operation';
import {
  destinationTable,
  ipvs,
  type IpvsDestinationSettings,
  type IpvsServiceKey,
  type Server,
  type ServerInput,
} from './family';
import { endpointOf, identityOf, keyOf, listServices } from './services';

/** A real server behind a service. */
export type IpvsDestination = {
  /** The service that it belongs to. */
  service: IpvsServiceKey;
} & Server;

/** What identifies a destination. */
export interface IpvsDestinationKey {
  /** The service that it belongs to. */
  service: IpvsServiceKey;
  /** The real server's address. */
  address: string;
  /** The real server's port. */
  port: number;
}

/** A destination to write. Its port is by default that of the service. */
export type IpvsDestinationInput = Omit<IpvsDestinationKey, 'port'> & {
  /** The real server's port. By default, that of the service. */
  port?: number;
} & IpvsDestinationSettings;

/** The fields that destinations can be selected by. Without `service`, those of every service are. */
export type IpvsDestinationFields = Partial<IpvsDestinationKey & Pick<Server, 'family' | 'method' | 'weight'>>;

const SETTINGS = ['method', 'weight', 'upperThreshold', 'lowerThreshold', 'tunnelType', 'tunnelPort', 'tunnelFlags'];

function hint({ errno }: Refusal, input: IpvsDestinationInput): string | undefined {
  if (errno === -ERRNO.ESRCH) return 'no such service';
  if (errno === -ERRNO.ENOENT) return 'no such destination';
  if (errno === -ERRNO.ERANGE) return 'lowerThreshold may not exceed upperThreshold';
  if (errno !== -ERRNO.EINVAL) return undefined;
  const mixed = input.address.includes(':') !== (keyOf(input.service).family === 'inet6');
  if (mixed && input.method !== 'tunnel')
    return "a server of another family than its service needs the method 'tunnel'";
  return input.tunnelType === 'gue' && !input.tunnelPort ? "'gue' needs a tunnelPort" : undefined;
}

function operation(
  command: 'newDestination' | 'setDestination' | 'delDestination',
  verb: string,
): Operation<IpvsDestinationInput> {
  const portOf = ({ port, service }: IpvsDestinationInput): number => (port === undefined ? (service.port ?? 0) : port);
  const write = (input: IpvsDestinationInput): { service: IpvsServiceKey; destination: ServerInput } => {
    requireFields(input, 'service', 'address', ...(verb === 'add' ? [] : (['port'] as const)));
    const { service, ...server } = input;
    inField('service', () => checkObject(service));
    return { service, destination: { ...server, port: portOf(input) } };
  };
  return {
    ...adapt(adminOperationOf(ipvs, command, `ipvs.destination.${verb}`), write),
    subject: (input) => endpointOf(input.address, portOf(input)),
    hint,
  };
}

const set = operation('setDestination', 'set');

/** The dump of one service's destinations, whose replies do not name it. */
function dumpOf(service?: IpvsServiceKey): Operation<IpvsDestinationFields, IpvsDestination> {
  return adapt(
    adminOperationOf(ipvs, 'getDestination'),
    (fields: IpvsDestinationFields) => ({ service: fields.service }),
    ({ destination }) => destination && { service: { ...service }, ...destination },
  );
}

/** Checks a key, and gives it as it would be listed. */
function checkKey(key: IpvsDestinationKey): IpvsDestinationKey {
  requireFields(key, 'service', 'address', 'port');
  return {
    service: inField('service', () => keyOf(key.service)),
    address: inField('address', () => canonical(ipAddress, key.address)),
    port: inField('port', () => canonical(destinationTable.typeOf('port')!, key.port) as number),
  };
}

/**
 * The real servers behind the services.
 * @missing ENOENT
 */
export class IpvsDestinations extends Resource<
  IpvsDestination,
  IpvsDestinationFields,
  IpvsDestinationInput,
  IpvsDestinationKey
> {
  readonly #binding: Binding;

  /** @internal */
  constructor(binding: Binding) {
    super(binding.engine, {
      name: 'ipvs.destination',
      filter: {
        keys: ['service', 'family', 'address', 'port', 'method', 'weight'],
        typeOf: (key) => (key === 'address' ? ipAddress : destinationTable.typeOf(key)),
        matchers: {
          service(wanted: IpvsServiceKey) {
            const key = keyOf(wanted);
            return ({ service }) => covers(service, key);
          },
        },
      },
      dump: binding.bound(dumpOf()),
      async split(call, { service }) {
        const services = service
          ? [service]
          : await list(call, binding.bound({ ...listServices, name: call.name }), {});
        return services.map((one) => ({ service: keyOf(one) }));
      },
      replyTo: ({ service }) => dumpOf(service).reply!,
      add: binding.bound(operation('newDestination', 'add')),
      del: binding.bound(operation('delDestination', 'del')),
      gone: ['ESRCH', 'ENOENT'],
      identify: ({ service, address, port }) => `${identityOf(service)} ${address} ${port}`,
    });
    this.#binding = binding;
  }

  async #find(call: Call, key: IpvsDestinationKey): Promise<IpvsDestination> {
    const dump = this.#binding.bound({ ...dumpOf(key.service), name: call.name });
    const [found] = await list(call, dump, key, { keep: (destination) => covers(destination, key) });
    if (found) return found;
    const subject = endpointOf(key.address, key.port);
    throw new NetlinkError({ operation: call.name, subject, errno: -ERRNO.ENOENT, text: 'no such destination' });
  }

  /**
   * Gives one destination.
   * @throws `ENOENT` if it is missing, and `ESRCH` if its service is.
   */
  async get<const O extends ReadOptions = ReadOptions>(
    key: IpvsDestinationKey,
    options?: O,
  ): Promise<Read<IpvsDestination, O>> {
    const name = 'ipvs.destination.get';
    const wanted = checked(name, () => checkKey(key));
    const found = await this.engine.run(name, options, (call) => this.#find(call, wanted), READING);
    return found as Read<IpvsDestination, O>;
  }

  /**
   * Changes the given fields. The kernel takes only whole destinations, so this reads it first.
   * @throws `ENOENT` if it is missing, and `ESRCH` if its service is.
   */
  async set(key: IpvsDestinationKey, changes: IpvsDestinationSettings, options?: CallOptions): Promise<void> {
    const [wanted, given] = checked(set.name, () => {
      checkKeys(changes, SETTINGS);
      prepare(set, { ...checkKey(key), ...changes });
      return [checkKey(key), structuredClone(defined(changes))];
    });
    await this.engine.run(set.name, options, async (call) => {
      const current = await this.#find(call, wanted);
      await this.#binding.send(call, prepare(set, { ...current, ...given }), true);
    });
  }
}
